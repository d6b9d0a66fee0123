"""Finds the recordings that a file, a folder or a pattern on the command line stands for."""

from collections.abc import Callable
from pathlib import Path

from rt_ddm import InputError
from rt_ddm.sources import SourceOptions
from rt_ddm.sources.files.images import MIN_SERIES, images_among, listed
from rt_ddm.sources.files.source import movies_in, opened_whole
from rt_ddm.sources.files.zarr_files import is_zarr
from rt_ddm_server.patterns import is_pattern, matches_of


def recordings_for(argument: str, say: Callable[[str], None], *, join: bool) -> list[Path]:
    """Return the recordings of one argument. A path that holds none is returned too, and becomes a failed row."""
    if is_pattern(argument):
        if not (matches := matches_of(argument)):
            raise InputError(f"No file matches {argument}. Check the pattern and the folder.")
        return matches
    path = Path(argument)
    return (_recordings_in(path, say, join=join) if path.is_dir() else []) or [path]


def _recordings_in(folder: Path, say: Callable[[str], None], *, join: bool) -> list[Path]:
    """Return a folder's movies, and each folder in it that is one recording. Only if it has neither, look deeper."""
    if is_zarr(folder):
        return [folder]
    inner = sorted(path for path in folder.glob("[!.]*") if path.is_dir())
    whole = [path for path in inner if _is_one_recording(path, join=join)]
    others = [path for path in inner if path not in whole]
    if not _is_one_recording(folder, join=join):
        own = movies_in(folder)
    elif whole and not join and len(movies := movies_in(folder)) == 1 and not _has_series(folder):
        own = movies
    else:
        own = [folder]
    if not (own or whole):
        return [found for path in others if not path.is_symlink() for found in _recordings_in(path, say, join=join)]
    for path in others:
        if any(movies_in(below) or _has_series(below) for below in path.glob("**/")):
            say(f"{path} is not one recording, and is left out. To analyse what it holds, give it too.")
    return own + whole


def _is_one_recording(folder: Path, *, join: bool) -> bool:
    """Tell whether a folder is one row: it holds a series of images, one movie, or the parts of one."""
    if is_zarr(folder):
        return True
    has_series = _has_series(folder)
    try:
        with opened_whole(folder, SourceOptions()):
            return has_series or bool(movies_in(folder))
    except InputError:
        # Where there are no movies to list, the folder's own row shows the fault.
        return join if movies_in(folder) else has_series


def _has_series(folder: Path) -> bool:
    try:
        return len(images_among(listed(folder))) >= MIN_SERIES
    except OSError:  # such as a system's own folder, which is closed to the user
        return False
