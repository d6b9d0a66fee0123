"""Live differential dynamic microscopy. The names below are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rt_ddm._version import __version__
from rt_ddm.errors import InputError

if TYPE_CHECKING:
    from rt_ddm.analysis import Analyzer, analyze
    from rt_ddm.elsewhere import analyze_structure_function
    from rt_ddm.result import Result, load

__all__ = ["Analyzer", "InputError", "Result", "__version__", "analyze", "analyze_structure_function", "load"]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Analyzer": "analysis",
    "analyze": "analysis",
    "analyze_structure_function": "elsewhere",
    "Result": "result",
    "load": "result",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rt_ddm' has no attribute {name!r}")
    return getattr(import_module(f"rt_ddm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
