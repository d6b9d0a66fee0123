"""A GPU's memory and arrays as CuPy gives them, on top of NumPy.

An array mixes with no array of the host, and reaches the host only through `get`, which is counted. It has only those
methods that CuPy's has too. Kernels are put off until something waits for them, as a slow GPU would. An upload that
comes too early, or that no one waits for, therefore gives wrong sums.

A freed block goes to the pool, which serves later requests. The pool goes back to the card when it is told to, or when
CuPy finds the card full. cuFFT takes some memory past the pool, and fails with an error of its own.
"""

import weakref
from collections import deque
from functools import partial

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

PLAN_BYTES = 1 << 16  # that cuFFT takes from the card itself
VIEWS = {"reshape", "ravel", "view"}
METHODS = {"all", "any", "astype", "conj", "copy", "fill", "max", "mean", "min", "sum", "take"}


class OutOfMemoryError(MemoryError):
    pass


class CuFFTError(RuntimeError):
    pass


class Stream:
    def __init__(self, non_blocking=False):
        self._work, self.queued, self._done = deque(), 0, 0

    def enqueue(self, work):
        self._work.append(work)
        self.queued += 1

    def run_until(self, mark):
        while self._done < mark:
            self._done += 1
            self._work.popleft()()

    def synchronize(self):
        self.run_until(self.queued)


class Event:
    def __init__(self, block=False, disable_timing=False):
        self.synchronize = lambda: None

    def record(self):
        self.synchronize = partial(Card.current.stream.run_until, Card.current.stream.queued)


class Card:
    """The memory of a GPU, CuPy's pool of it, and its default stream."""

    current = None

    def __init__(self, capacity):
        self.capacity = capacity
        self.taken = 0  # bytes, in use or in the pool
        self.requests = 0  # made of the card itself, so not those that the pool served
        self.fails_from = np.inf  # the request from which all fail, as if another program had filled the card
        self.downloaded = 0  # bytes
        self.stream = Stream()
        self._pooled = 0

    def free_bytes(self):
        return self._pooled

    def free_all_blocks(self):
        self.taken -= self._pooled
        self._pooled = 0

    def hold(self, array):
        """Return a device array of these values. Its block goes to the pool when its last view is gone."""
        if array.nbytes <= self._pooled:
            self._pooled -= array.nbytes
        elif not self._take(array.nbytes):
            self.free_all_blocks()
            if not self._take(array.nbytes):
                raise OutOfMemoryError(f"Out of memory allocating {array.nbytes:,} bytes")
        weakref.finalize(array if array.base is None else array.base, self._to_pool, array.nbytes)
        return DeviceArray(array)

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

    def _to_pool(self, size):
        self._pooled += size

    def _give_back(self, size):
        self.taken -= size


def on_device(function):
    """Return a function of NumPy's as CuPy has it: it runs after all that is queued, and refuses the host's arrays."""

    def call(*arguments, **options):
        Card.current.stream.synchronize()
        given = _values(arguments)
        result = function(*given, **{name: _values(option) for name, option in options.items()})
        return None if result is None else _wrapped(np.asarray(result), given)

    return call


def _values(argument):
    if isinstance(argument, np.ndarray):
        raise TypeError("an array of the host among those of the GPU")
    if type(argument) in (list, tuple):
        return type(argument)(map(_values, argument))
    return argument.values if isinstance(argument, DeviceArray) else argument


def _wrapped(result, given):
    is_view = any(isinstance(one, np.ndarray) and np.may_share_memory(result, one) for one in given)
    return DeviceArray(result) if is_view else Card.current.hold(result)


class DeviceArray(NDArrayOperatorsMixin):
    def __init__(self, values):
        self.values = values

    def __array__(self, *arguments, **options):
        raise TypeError("an array of the GPU reaches the host only through get()")

    def __array_ufunc__(self, function, method, *arguments, out=None):
        assert method == "__call__"
        if not out:
            return on_device(function)(*arguments)
        on_device(lambda target, *given: function(*given, out=target))(*out, *arguments)
        return out[0]

    def __getattr__(self, name):
        if name in ("shape", "dtype", "ndim", "size", "nbytes", "strides"):
            return getattr(self.values, name)
        if name in ("T", "real", "imag"):
            return DeviceArray(getattr(self.values, name))
        if name in VIEWS and (name == "view" or self.values.flags.c_contiguous):
            return lambda *arguments: DeviceArray(getattr(self.values, name)(*arguments))
        if name in METHODS | VIEWS:
            return partial(on_device(getattr(np.ndarray, name)), self)
        raise AttributeError(name)

    def __len__(self):
        return len(self.values)

    def __getitem__(self, index):
        parts = index if isinstance(index, tuple) else (index,)
        if any(isinstance(part, DeviceArray) for part in parts):
            return on_device(np.ndarray.__getitem__)(self, index)
        assert not any(isinstance(part, np.ndarray | list) for part in parts)
        return DeviceArray(self.values[parts if ... in parts else (*parts, ...)])

    def __setitem__(self, index, values):
        on_device(np.ndarray.__setitem__)(self, index, values)

    def set(self, host, stream):
        assert (host.shape, host.dtype) == (self.shape, self.dtype)
        assert host.flags.c_contiguous, "CuPy would copy it once more"
        stream.enqueue(lambda: np.copyto(self.values, host))

    def get(self):
        Card.current.stream.synchronize()
        Card.current.downloaded += self.nbytes
        return self.values.copy()

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())
