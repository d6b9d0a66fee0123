"""The compiler's process, which `compiler.py` starts. Its argument is how many seconds to wait first."""

import sys
import time
from contextlib import ExitStack, suppress


def compile_kernels() -> None:
    from filelock import FileLock

    from rt_ddm.backends.cpu.compiler import leave_mark, lock_path
    from rt_ddm.backends.cpu.loading import tried_backend

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # A folder that allows no lock only costs double work.
            if path := lock_path():
                held.enter_context(FileLock(path))
        tried_backend(may_compile=True)
        leave_mark()


if __name__ == "__main__":
    time.sleep(float(sys.argv[1]))
    compile_kernels()
