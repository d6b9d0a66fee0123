"""Chooses the reader for a path."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import tifffile

from rt_ddm.errors import InputError
from rt_ddm.sources.base import Source, SourceOptions
from rt_ddm.sources.files import animated_png, array_files, fits, folder, raw, vendors, zarr_files
from rt_ddm.sources.files.split_recordings import continuations, in_order, joined, possible_continuation
from rt_ddm.sources.files.stack import Stack, StackSource
from rt_ddm.sources.files.tiff import open_tiff

Reader = Callable[[Path, ExitStack, SourceOptions], Stack | Source]


def _stack(open_stack: Callable[[Path, ExitStack], Stack]) -> Reader:
    """For a format that is opened whole, before an axis is chosen."""
    return lambda path, resources, _: open_stack(path, resources)


def _video(path: Path, resources: ExitStack, options: SourceOptions) -> Source:
    from rt_ddm.sources.files.video import VideoSource  # FFmpeg is slow to load

    if options.position or options.z:
        raise InputError(f"{path} is a video, and has only a time axis. Leave out --position and --z.")
    return VideoSource(path, resources, options.frame_interval and options.frame_interval / (options.interleaved or 1))


_VIDEOS = ".avi .mp4 .mov .mkv .m4v .webm .wmv .asf .mpg .mpeg .mts .m2ts .ts .flv .ogv .3gp .mxf .dv .y4m"
READERS: dict[str, Reader] = {
    **dict.fromkeys((*folder.TIFFS, ".btf", ".tf8", ".lsm", ".stk"), open_tiff),
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), array_files.open_hdf5),
    ".npy": array_files.open_npy,
    ".mat": array_files.open_matlab,
    **dict.fromkeys(fits.SUFFIXES, fits.open_fits),
    **dict.fromkeys((".raw", ".bin", ".dat"), raw.open_raw),
    **dict.fromkeys((".mraw", ".cih", ".cihx"), raw.open_mraw),
    **dict.fromkeys(animated_png.SUFFIXES, _stack(animated_png.open_animated_png)),
    ".nd2": _stack(vendors.open_nd2),
    ".czi": _stack(vendors.open_czi),
    ".cine": _stack(vendors.open_cine),
    ".seq": _stack(vendors.open_seq),
    ".lif": lambda path, resources, options: vendors.open_lif(path, resources, options.position),
    **dict.fromkeys(_VIDEOS.split(), _video),
}
# A folder's other files often have these endings.
_NOT_BY_THEMSELVES = (".cih", ".cihx", ".bin", ".dat", ".ts")
MIN_SERIES = 10  # images; beside a movie, fewer are snapshots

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


def movies_in(path: Path) -> list[Path]:
    """The folder's recordings that are one file each, or begin with one."""
    files = [file for file in path.glob("[!.~]*") if file.suffix.lower() in READERS and file.is_file()]
    movies = in_order([file for file in files if file.suffix.lower() not in _NOT_BY_THEMSELVES and _is_movie(file)])
    later = {part for movie in movies for part in continuations(movie)}
    return [movie for movie in movies if movie not in later]


@contextmanager
def opened_whole(path: Path, options: SourceOptions) -> Iterator[Stack | Source]:
    """Before any axis is chosen."""
    with _reading(path), ExitStack() as resources:
        opened = _open(path, resources, options)
        yield resources.enter_context(opened) if isinstance(opened, Source) else opened


def _open(path: Path, resources: ExitStack, options: SourceOptions) -> Stack | Source:
    if path.is_dir():
        return _open_folder(path, resources, options)
    if options.join:
        raise InputError(f"--join reads the movies of a folder, and {path} is none. Give the folder of the parts.")
    opened = _open_file(path, resources, options)
    later = continuations(path)
    if later and isinstance(opened, Stack):
        return _joined([path, *later], resources, options)
    if (other := later[0] if later else possible_continuation(path)) and ".ome." not in path.name.lower():
        metadata = replace(
            opened.metadata,
            left_out=f"{other.name} lies beside {path.name}, and was not read.",
            left_out_remedy=(
                "If it continues the recording, put the parts in a folder of their own, and give that with --join."
            ),
        )
        if isinstance(opened, Stack):
            return replace(opened, metadata=metadata)
        opened.metadata = metadata
    return opened


def _open_file(path: Path, resources: ExitStack, options: SourceOptions) -> Stack | Source:
    suffix = path.suffix.lower()
    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Check the name.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Check that it was saved or copied whole.")
    if suffix in READERS:
        return READERS[suffix](path, resources, options)
    if suffix in folder.IMAGES:
        raise folder.single_image_error(path)
    raise InputError(f"{path} is of no known format. Give a folder of images, or one of: {' '.join(READERS)}.")


def _joined(paths: list[Path], resources: ExitStack, options: SourceOptions) -> Stack:
    def open_part(path: Path, held: ExitStack) -> Stack:
        if isinstance(opened := _open_file(path, held, options), Source):
            opened.close()
            raise InputError(f"{path} is a video, and --join cannot read those. Join them first, as with ffmpeg.")
        return opened

    return joined(paths, open_part, resources)


def _open_folder(path: Path, resources: ExitStack, options: SourceOptions) -> Stack | Source:
    if any((path / marker).exists() for marker in zarr_files.MARKERS):
        return zarr_files.open_zarr(path, options)
    if ndtiff := sorted(path.glob("[!.]*NDTiffStack.tif")):
        return open_tiff(ndtiff[0], resources, options)
    if (indexed := sorted(path.glob("[!.]*.ome.tif*"))) and _spans_files(indexed[0]):
        return open_tiff(indexed[0], resources, options)
    names, others = folder.image_names(path)
    if len(names) < MIN_SERIES or _is_movie(path / names[0]):
        movies = movies_in(path)
        if options.join and movies:
            return _joined([part for movie in movies for part in (movie, *continuations(movie))], resources, options)
        if len(movies) > 1:
            raise InputError(
                f"{path} holds several movies, such as {movies[0].name} and {movies[1].name}. Give one, or use "
                "rt-ddm batch. If they are the parts of one recording, add --join."
            )
        if movies:
            return _open(movies[0], resources, options)
    if not names:
        raise InputError(f"{path} holds no images ({' '.join(folder.IMAGES)}). Give their folder, or one movie.")
    stack = folder.open_images(path, names, options.frame_interval)
    ignored = f"{len(others)} images are ignored, such as {others[0]}: their names fit no series." if others else ""
    return replace(stack, metadata=replace(stack.metadata, ignored_files=ignored))


def _is_movie(path: Path) -> bool:
    """A file that cannot be read counts as one where its ending allows it, so that its fault is reported."""
    suffix = path.suffix.lower()
    with suppress(Exception):
        if suffix in fits.SUFFIXES:
            return fits.read_fits_image(path)[0] is None
        if suffix in animated_png.SUFFIXES:
            return animated_png.is_animated(path)
        if suffix in folder.TIFFS:
            with tifffile.TiffFile(path) as file:
                pages = sum(not page.keyframe or not page.keyframe.is_reduced for page in file.pages[:3])
                return (
                    pages > 1
                    or (file.imagej_metadata or {}).get("images", 1) > 1
                    or file.is_stk
                    or (file.is_shaped and file.series[0].size > file.pages.first.size)
                )
    return suffix not in folder.IMAGES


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
