"""Array type names, and the decorator that compiles loops over them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Pixels = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile to vectorised machine code that releases the GIL, and cache it on disk."""
    import numba  # Takes 0.3 s, which only the modules that have kernels should pay.

    return cast(_Function, numba.njit(nogil=True, fastmath=True, cache=True)(function))
