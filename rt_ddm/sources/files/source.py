"""Chooses the reader for a path."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import tifffile

from rt_ddm.errors import InputError
from rt_ddm.options.keywords import AXIS_OPTIONS
from rt_ddm.sources.base import Source, SourceOptions
from rt_ddm.sources.files import array_files, folder, vendors
from rt_ddm.sources.files.stack import TIME, Stack, StackSource, describe, description
from rt_ddm.sources.files.tiff import open_tiff

Reader = Callable[[Path, ExitStack, SourceOptions], Stack | Source]


def _stack(open_stack: Callable[[Path, ExitStack], Stack]) -> Reader:
    """For a format that is opened whole, before an axis is chosen."""
    return lambda path, resources, _: open_stack(path, resources)


def _video(path: Path, resources: ExitStack, options: SourceOptions) -> Source:
    from rt_ddm.sources.files.video import VideoSource  # FFmpeg is slow to load

    if any(getattr(options, axis) for axis in AXIS_OPTIONS):
        raise InputError(f"{path} is a video, and has only a time axis. Leave out --channel, --position and --z.")
    return VideoSource(path, resources)


READERS: dict[str, Reader] = {
    **dict.fromkeys((*folder.TIFFS, ".btf", ".tf8", ".lsm", ".stk"), _stack(open_tiff)),
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), _stack(array_files.open_hdf5)),
    ".npy": _stack(array_files.open_npy),
    ".nd2": _stack(vendors.open_nd2),
    ".czi": _stack(vendors.open_czi),
    ".cine": _stack(vendors.open_cine),
    ".seq": _stack(vendors.open_seq),
    ".lif": lambda path, resources, options: vendors.open_lif(path, resources, options.position),
    **dict.fromkeys((".avi", ".mp4", ".mov", ".mkv", ".m4v", ".webm"), _video),
}
SUFFIXES = tuple(READERS)

# tifffile logs the faults that the readers report in their own words. Without a handler, Python prints them.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def open_path(path: Path, options: SourceOptions) -> Source:
    if options.follow:
        if not path.is_dir():
            raise InputError(f"--follow watches a folder, and {path} is none. Create it, or check the name.")
        return folder.FollowedFolder(path, options)
    with _reading(path), ExitStack() as resources:
        opened = _open(path, resources, options)
        return opened if isinstance(opened, Source) else StackSource(opened, options, resources)


def describe_path(path: Path) -> dict[str, Any]:
    with _reading(path), ExitStack() as resources:
        opened = _open(path, resources, SourceOptions())
        if isinstance(opened, Stack):
            return describe(opened)
        with opened:
            first = next(frame for frame in opened.frames() if frame)
            count = opened.metadata.frame_count or 1 + sum(1 for _ in opened.frames())
            return description({TIME: count}, first, opened.metadata)


def _open(path: Path, resources: ExitStack, options: SourceOptions) -> Stack | Source:
    suffix = path.suffix.lower()
    if path.is_dir():
        return _open_folder(path, resources)
    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Check the name.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Check that it was saved or copied whole.")
    if suffix in READERS:
        return READERS[suffix](path, resources, options)
    if suffix in folder.IMAGES:
        raise InputError(f"{path} is a single image, and DDM needs a time series. Give the folder of the series.")
    raise InputError(f"{path} is of no known format. Give a folder of images, or one of: {' '.join(SUFFIXES)}.")


def _open_folder(path: Path, resources: ExitStack) -> Stack:
    if any((path / marker).exists() for marker in ("zarr.json", ".zarray", ".zgroup")):
        return array_files.open_zarr(path, resources)
    if ndtiff := sorted(path.glob("[!.]*NDTiffStack.tif")):
        return open_tiff(ndtiff[0], resources)
    if indexed := sorted(path.glob("[!.]*.ome.tif*")):
        stack = open_tiff(indexed[0], resources)
        if len(indexed) == 1 or _spans_files(indexed[0]):
            return stack
    names = folder.image_names(path)
    if not names:
        raise InputError(f"{path} holds no images ({' '.join(folder.IMAGES)}). Give their folder, or one movie.")
    if names[0].lower().endswith(folder.TIFFS):
        with tifffile.TiffFile(path / names[0]) as file:
            is_movie = sum(not page.keyframe or not page.keyframe.is_reduced for page in file.pages[:3]) > 1
        if is_movie and len(names) == 1:
            return open_tiff(path / names[0], resources)
        if is_movie:
            raise InputError(f"{path} holds several movies, such as {names[0]}. Give one, or use rt-ddm batch.")
    return folder.open_images(path, names)


def _spans_files(path: Path) -> bool:
    with tifffile.TiffFile(path) as file:
        return any(page and page.parent is not file for series in file.series for page in series)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Each format's library has errors of its own.
        kind = f"a {path.suffix.lower()} file" if path.is_file() else "a recording"
        raise InputError(
            f"{path} cannot be read as {kind} ({error}). Check that it is whole, and of that kind."
        ) from error
