"""Compiling and loading ahead, so that the thread that takes a camera's frames never has to wait long for the GIL."""

import ctypes
import gc
import sys
import time
from functools import cache

from numba.core import event

from rt_ddm.live.kernels import warm_up_kernels
from rt_ddm_server.loading import load

# s that a thread may wait for the GIL, a fifth of Python's default. On Windows the wait is cut to whole ms, so with
# less, waiting threads would spin.
SWITCH_INTERVAL = 1e-3
LOADED_LATE = ("rt_ddm.results.dataset", "rt_ddm.results.stored_snapshot", "h5netcdf", "h5py")
BETWEEN_KERNELS = 0.3  # s without compiling that do not count as its end


class _CompileWatch(event.Listener):
    def __init__(self) -> None:
        self.depth, self.ended = 0, -BETWEEN_KERNELS

    def on_start(self, _: event.Event) -> None:
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth, self.ended = self.depth - 1, time.perf_counter()


_watch = _CompileWatch()
event.register("numba:compile", _watch)


def is_compiling() -> bool:
    """Loading a kernel from the disk does not count."""
    return _watch.depth > 0 or time.perf_counter() - _watch.ended < BETWEEN_KERNELS


def share_the_gil() -> None:
    sys.setswitchinterval(SWITCH_INTERVAL)


@cache
def get_ready(backend: str) -> None:
    """For a source that cannot wait. One that can is started at once, and each kernel is compiled as it is needed."""
    warm_up_kernels(backend)
    for module in LOADED_LATE:
        load(module)
    # A full pass of the garbage collector over all that is loaded would hold the GIL for a tenth of a second.
    gc.collect()
    gc.freeze()


def release_memory() -> None:
    """Give a finished sample's memory back to the system."""
    gc.collect()  # A sample's history may be gigabytes, and its parts refer to each other.
    # glibc keeps what is freed in a heap for each thread, and each sample has new threads.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
