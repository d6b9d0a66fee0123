"""Compiles a plain loop of the simulator when it is first called, if this computer allows."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

logger = logging.getLogger(__name__)


def compiled_if_possible(function: _Function) -> _Function:
    """Compile to machine code that releases the GIL, and cache it on disk. Where numba fails, run it as Python."""
    chosen: Callable[..., Any] | None = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal chosen
        if chosen is None:
            try:
                import numba

                compiled = numba.njit(nogil=True, fastmath=True, cache=True, error_model="numpy")(function)
                compiled.compile(tuple(map(numba.typeof, arguments)))
                chosen = compiled
            except Exception:  # A DLL may be blocked, LLVM may not know the CPU, or there is nowhere to cache.
                logger.warning("%s runs without the compiler.", function.__name__, exc_info=True)
                chosen = function
        return chosen(*arguments)

    return cast(_Function, call)
