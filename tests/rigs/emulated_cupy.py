"""The part of CuPy that the CUDA back end uses, on top of `cuda_emulator.h`.

Work on a stream is put off until something waits for it, as a slow GPU would. A host buffer that is reused
too early, or a missing wait between streams, therefore gives wrong sums.
"""

import ctypes
import subprocess
from collections import deque
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

KERNELS = ("window_uint8", "window_uint16", "window_float32", "store_spectra", "add_ring_sums")


def compile_kernels(source, compiler, folder):
    program = f'#include "{Path(__file__).with_name("cuda_emulator.h")}"\n{source}\n'
    (folder / "kernels.cpp").write_text(program + "".join(f"LAUNCHER({name})\n" for name in KERNELS))
    subprocess.run([compiler, "-O1", "-shared", "-fPIC", "-o", "kernels.so", "kernels.cpp"], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "kernels.so"))


class Stream:
    current = None

    def __init__(self, non_blocking=False):
        self._work, self.queued, self._done = deque(), 0, 0

    def __enter__(self):
        Stream.current = self

    def __exit__(self, *exception):
        Stream.current = None

    def enqueue(self, work):
        self._work.append(work)
        self.queued += 1

    def run_until(self, mark):
        while self._done < mark:
            self._done += 1
            self._work.popleft()()

    def synchronize(self):
        self.run_until(self.queued)

    def wait_event(self, event):
        self.enqueue(event.synchronize)


class Event:
    def __init__(self, block=False, disable_timing=False):
        self.synchronize = lambda: None

    def record(self, stream):
        self.synchronize = partial(stream.run_until, stream.queued)


class DeviceArray(np.ndarray):
    def set(self, host, stream):
        assert (host.shape, host.dtype) == (self.shape, self.dtype)
        stream.enqueue(lambda: np.copyto(self, host))

    def get(self):
        Stream.current.synchronize()
        return np.array(self)

    def __add__(self, other):
        Stream.current.synchronize()  # It is in order with the stream's other work.
        return np.asarray(self) + np.asarray(other)


def _launch(launcher, backwards, grid, block, arguments):
    for argument in arguments:
        assert isinstance(argument, DeviceArray | np.generic), "a host array, or a number of no fixed size"
        assert argument.flags.c_contiguous

    def run():
        values = [np.array(np.uintp(a.ctypes.data) if isinstance(a, DeviceArray) else a) for a in arguments]
        shape = np.array([*(*grid, 1)[:2], *block, backwards, len(values)], np.uint32)
        addresses = np.array([value.ctypes.data for value in values], np.uintp)
        sizes = np.array([value.nbytes for value in values], np.uintp)
        outcome = launcher(shape.ctypes, addresses.ctypes, sizes.ctypes)
        assert not outcome, ("", "deadlock", "wrong arguments")[outcome]

    Stream.current.enqueue(run)


def _fft_plan(array, axes, value_type):
    assert value_type == "R2C"

    def fft(source, target, direction):
        assert (source.shape, direction) == (array.shape, -1)
        Stream.current.enqueue(lambda: np.copyto(target, np.fft.rfft2(np.asarray(source), axes=axes)))

    return SimpleNamespace(fft=fft)


def modules(library, *, backwards=False, free_bytes=1 << 30):
    """Entries for `sys.modules`."""

    def function(name):
        return partial(_launch, getattr(library, f"launch_{name}"), backwards)

    runtime = SimpleNamespace(
        getDevice=lambda: 0,
        getDeviceProperties=lambda device: {"name": b"Emulated GPU"},
        driverGetVersion=lambda: 0,
        runtimeGetVersion=lambda: 0,
    )
    cupy = SimpleNamespace(
        zeros=lambda shape, dtype: np.zeros(shape, dtype).view(DeviceArray),
        empty=lambda shape, dtype: np.full(shape, 1, dtype).view(DeviceArray),
        asarray=lambda array: np.array(array).view(DeviceArray),
        RawModule=lambda code: SimpleNamespace(get_function=function),
        get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
        cuda=SimpleNamespace(
            Stream=Stream, Event=Event, Device=lambda: SimpleNamespace(mem_info=(free_bytes, 0)), runtime=runtime
        ),
        __version__="0",
    )
    return {
        "cupy": cupy,
        "cupyx": SimpleNamespace(empty_pinned=np.zeros),
        "cupyx.scipy.fft": SimpleNamespace(get_fft_plan=_fft_plan),
    }
