"""The part of CuPy that the CUDA back end uses, on top of `cuda_emulator.h`.

Work on a stream is put off until something waits for it, as a slow GPU would. A host buffer that is reused
too early, or a missing wait between streams, therefore gives wrong sums.

Memory is kept as CuPy keeps it. A freed block goes to the pool of the stream that it was taken on, and only that
stream takes it again. The pools go back to the card when they are told to, or when CuPy finds the card full. cuFFT
takes some memory past the pools, and fails with an error of its own.
"""

import ctypes
import subprocess
import weakref
from collections import deque
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

KERNELS = ("window_uint8", "window_uint16", "window_float32", "store_spectra", "add_ring_sums")
PLAN_BYTES = 1 << 16  # that cuFFT takes from the card itself


def compile_kernels(source, compiler, folder):
    program = f'#include "{Path(__file__).with_name("cuda_emulator.h")}"\n{source}\n'
    (folder / "kernels.cpp").write_text(program + "".join(f"LAUNCHER({name})\n" for name in KERNELS))
    subprocess.run([compiler, "-O1", "-shared", "-fPIC", "-o", "kernels.so", "kernels.cpp"], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "kernels.so"))


class OutOfMemoryError(MemoryError):
    pass


class CuFFTError(RuntimeError):
    pass


class Card:
    """The memory of a GPU, and CuPy's pools of it."""

    current = None

    def __init__(self, capacity=1 << 30):
        self.capacity = capacity
        self.taken = 0  # bytes, in use or in a pool
        self.requests = 0  # made of the card itself, so not those that a pool served
        self.fails_from = np.inf  # the request from which all fail, as if another program had filled the card
        self._pooled = []  # (stream, bytes)

    def free_bytes(self):
        return sum(size for _, size in self._pooled)

    def free_all_blocks(self):
        while self._pooled:
            self.taken -= self._pooled.pop()[1]

    def hold(self, array):
        """Return a device array of these values. Its block goes to a pool when its last view is gone."""
        block = (Stream.current, array.nbytes)
        if block in self._pooled:
            self._pooled.remove(block)
        elif not self._take(array.nbytes):
            self.free_all_blocks()
            if not self._take(array.nbytes):
                raise OutOfMemoryError(f"Out of memory allocating {array.nbytes:,} bytes")
        weakref.finalize(array, self._pooled.append, block)
        return array.view(DeviceArray)

    def hold_plan(self, plan):
        if not self._take(PLAN_BYTES):
            raise CuFFTError("CUFFT_ALLOC_FAILED")
        weakref.finalize(plan, self._give_back, PLAN_BYTES)

    def _take(self, size):
        self.requests += 1
        if self.requests >= self.fails_from or self.taken + size > self.capacity:
            return False
        self.taken += size
        return True

    def _give_back(self, size):
        self.taken -= size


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
        return Card.current.hold(np.asarray(self) + np.asarray(other))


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


class FftPlan:
    def __init__(self, array, axes, value_type):
        assert value_type == "R2C"
        self._shape, self._axes = array.shape, axes
        Card.current.hold_plan(self)
        self._work_area = Card.current.hold(np.zeros(array.shape, array.dtype))

    def fft(self, source, target, direction):
        assert (source.shape, direction) == (self._shape, -1)
        Stream.current.enqueue(lambda: np.copyto(target, np.fft.rfft2(np.asarray(source), axes=self._axes)))


def modules(library, *, backwards=False, free_bytes=1 << 30):
    """Entries for `sys.modules`. Their card is `Card.current`."""
    card = Card.current = Card(free_bytes)

    def function(name):
        return partial(_launch, getattr(library, f"launch_{name}"), backwards)

    runtime = SimpleNamespace(
        getDevice=lambda: 0,
        getDeviceProperties=lambda device: {"name": b"Emulated GPU"},
        driverGetVersion=lambda: 0,
        runtimeGetVersion=lambda: 0,
    )
    cupy = SimpleNamespace(
        zeros=lambda shape, dtype: card.hold(np.zeros(shape, dtype)),
        empty=lambda shape, dtype: card.hold(np.full(shape, 1, dtype)),
        asarray=lambda array: card.hold(np.array(array)),
        RawModule=lambda code: SimpleNamespace(get_function=function),
        get_default_memory_pool=lambda: card,
        cuda=SimpleNamespace(
            Stream=Stream,
            Event=Event,
            Device=lambda: SimpleNamespace(mem_info=(card.capacity - card.taken, card.capacity)),
            runtime=runtime,
        ),
        __version__="0",
    )
    return {
        "cupy": cupy,
        "cupyx": SimpleNamespace(empty_pinned=np.zeros),
        "cupyx.scipy.fft": SimpleNamespace(get_fft_plan=FftPlan),
    }
