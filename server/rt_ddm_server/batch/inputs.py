"""The files that a batch reads, and so must never replace."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rt_ddm.options.keywords import PATH_OPTIONS


class Inputs:
    """Knows each file by its real path, so that a link or another letter case does not hide it."""

    def __init__(self, paths: Iterable[str | Path], options: Iterable[dict[str, Any]]) -> None:
        """`paths` are sheets and recordings, and `options` those of each row, which may name further files."""
        named = [one.get(name) for one in options for name in PATH_OPTIONS]
        self._paths = {_real(path) for path in (*paths, *named) if isinstance(path, str | Path)}

    def __contains__(self, path: object) -> bool:
        return isinstance(path, Path) and path.exists() and _real(path) in self._paths


def _real(path: str | Path) -> str:
    try:
        return os.path.realpath(path).casefold()
    except (OSError, ValueError):  # A cell may hold any text.
        return ""
