"""Live differential dynamic microscopy. The names below are the whole public interface."""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from rt_ddm._version import __version__
from rt_ddm.errors import InputError

if TYPE_CHECKING:
    from rt_ddm.analysis import Analyzer, analyze
    from rt_ddm.combination import combine
    from rt_ddm.external_structure_function import analyze_structure_function
    from rt_ddm.instrument import Instrument
    from rt_ddm.results.result import Result, load
    from rt_ddm.results.summary_shape import Summary

__all__ = [
    "Analyzer",
    "InputError",
    "Instrument",
    "Result",
    "Summary",
    "__version__",
    "analyze",
    "analyze_structure_function",
    "combine",
    "load",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())  # The program that uses us decides what is shown.

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Analyzer": "analysis",
    "analyze": "analysis",
    "analyze_structure_function": "external_structure_function",
    "combine": "combination",
    "Instrument": "instrument",
    "Result": "results.result",
    "Summary": "results.summary_shape",
    "load": "results.result",
}


if not TYPE_CHECKING:  # A type checker would take it to allow any name.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rt_ddm' has no attribute {name!r}")
        return getattr(import_module(f"rt_ddm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
