"""Array type names and helpers, and the decorator that compiles loops over them."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Pixels = NDArray[Any]

CACHE_LINE = 64  # bytes

_Function = TypeVar("_Function", bound=Callable[..., Any])


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros that start on a cache line. Pages that are never written take no memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def consecutive_runs(mask: Mask) -> list[Ints]:
    """The indices of each unbroken run of true values."""
    rows = np.flatnonzero(mask)
    return np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if rows.size else []


def crossing(rising: Floats, level: Floats | float, x: Floats) -> Floats:
    """Return where each column, which never falls along `x`, reaches its level. An end of `x` if it does not."""
    after = np.clip(np.count_nonzero(rising <= level, axis=0), 1, x.size - 1)
    low, high = np.take_along_axis(rising, np.array([after - 1, after]), axis=0)
    share = np.divide(level - low, high - low, out=(level >= high).astype(float), where=high > low)
    return x[after - 1] + np.clip(share, 0, 1) * (x[after] - x[after - 1])


def compiled(function: _Function) -> _Function:
    """Compile to vectorised machine code that releases the GIL, and cache it on disk."""
    import numba  # Takes 0.3 s, which only the modules that have kernels should pay.

    return cast(_Function, numba.njit(nogil=True, fastmath=True, cache=True, error_model="numpy")(function))


def inner(function: _Function) -> _Function:
    """The same for a function that only compiled ones call. It needs no way in from Python, and so compiles sooner."""
    import numba

    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, numba.njit(fastmath=True, error_model="numpy", **options)(function))
