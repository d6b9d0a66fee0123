"""A folder with one image per file, finished or still being written."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.sources.base import HEARTBEAT, Source, SourceOptions
from rt_ddm.sources.files import fits
from rt_ddm.sources.files.file_names import by_pattern, extra_axes, fields, series_of
from rt_ddm.sources.files.stack import TIME, Place, Stack, believed
from rt_ddm.sources.files.tiff import tiff_metadata
from rt_ddm.sources.files.tiff_series import page_pixels

TIFFS = (".tif", ".tiff")
IMAGES = (*TIFFS, ".png", ".bmp", ".jpg", ".jpeg", ".pgm", *fits.SUFFIXES)
SETTLE = 0.5  # s without a change, after which a file is tried
PATIENCE = 5.0  # s without a change, after which an unreadable file is skipped if later ones wait


def image_names(folder: Path) -> tuple[list[str], list[str]]:
    """The folder's main series of images, and its other images."""
    listed = os.listdir(folder)  # noqa: PTH208 (a Path for each of 100,000 names is slow)
    names = [name for name in listed if name.lower().endswith(IMAGES) and not name.startswith((".", "~"))]
    main, *others = by_pattern(sorted(names)) or [[]]
    if others and len(others[0]) > max(len(main) / 10, 2):
        raise InputError(
            f"{folder} holds several series, such as {main[0]} and {others[0][0]}. Give each a folder of its own."
        )
    return main, [name for group in others for name in group]


def read_image(path: Path) -> Pixels:
    if path.suffix.lower() in TIFFS:
        with tifffile.TiffFile(path) as file:
            return page_pixels(file.pages.first)
    if path.suffix.lower() in fits.SUFFIXES:
        if (pixels := fits.read_fits_image(path)[0]) is None:
            raise ValueError("it is a movie")
        return pixels
    with Image.open(path) as image:
        return pixels_of(image)


def pixels_of(image: Image.Image) -> Pixels:
    """Return the grey values or the colours of an image, with any palette looked up."""
    return np.asarray(image.convert("RGB") if image.mode in ("P", "LA", "CMYK") else image)


def single_image_error(path: Path) -> InputError:
    """Return the error for a file that was given as a recording and holds one image."""
    return InputError(f"{path} is a single image, and DDM needs a time series. Give the folder of the series.")


def image_metadata(path: Path, name: str) -> Metadata:
    if path.suffix.lower() in TIFFS:
        with tifffile.TiffFile(path) as file:
            return believed(tiff_metadata(file, name))
    if path.suffix.lower() in fits.SUFFIXES:
        return replace(fits.read_fits_image(path)[1], name=name)
    return Metadata(name, lossy_codec="JPEG" if path.suffix.lower() in (".jpg", ".jpeg") else "")


def open_images(folder: Path, names: list[str], typed_interval: float | None) -> Stack:
    extra = extra_axes(names)
    groups: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for name in names:
        groups[tuple(values.index(fields(name)[field]) for field, values in extra.values())].append(name)
    series = {key: series_of(members) for key, members in groups.items()}
    first = series[min(series)]
    metadata = image_metadata(folder / first.names[0], folder.resolve().name)
    if times := first.times:
        pace = (times[-1] - times[0]) / (len(times) - 1)
        if typed_interval and not 0.5 < typed_interval / pace < 1.25:  # They may tell when the files were saved.
            metadata = replace(metadata, frame_interval=pace, frame_interval_from="the times in the names")
            series = {key: replace(one, times=None) for key, one in series.items()}

    def read(place: Place) -> Frame:
        one, index = series[tuple(place[axis] for axis in extra)], place[TIME]
        number, time = one.numbers[index] if one.numbers else None, one.times[index] if one.times else None
        return Frame(read_image(folder / one.names[index]), number, time)

    axes = {TIME: max(map(len, groups.values()))} | {axis: len(values) for axis, (_, values) in extra.items()}
    return Stack(axes, read, metadata)


class FollowedFolder(Source):
    """Takes each file once it has stopped changing and decodes whole. It has no end of its own."""

    def __init__(self, folder: Path, options: SourceOptions) -> None:
        super().__init__()
        self._folder, self._options = folder, options
        self.metadata, self.has_channels = Metadata(folder.resolve().name), not options.interleaved

    def frames(self) -> Iterator[Frame | None]:
        last: str | None = None
        seen: dict[str, tuple[tuple[int, int], float]] = {}  # each file's size and date, and since when
        while True:
            names = self._chosen(image_names(self._folder)[0])
            series = series_of([*names, last] if last and last not in names else names)
            listed = [(name, series.numbers[i] if series.numbers else None) for i, name in enumerate(series.names)]
            pending = listed[series.names.index(last) + 1 :] if last else listed
            seen = {name: self._watch(name, seen.get(name)) for name, _ in pending}
            for name, number in pending:
                still = time.perf_counter() - seen[name][1]
                if still < SETTLE or self._watch(name, seen[name]) != seen[name]:
                    break
                try:
                    pixels = read_image(self._folder / name)
                except Exception as error:  # Half a file fails in as many ways as there are decoders.
                    if still < PATIENCE or name == pending[-1][0]:
                        break
                    self._skip_unreadable(f"{name}: {error}")
                else:
                    if last is None:
                        of_image = image_metadata(self._folder / name, self.metadata.name)
                        self.metadata = replace(of_image, reading=self.metadata.reading)
                    yield Frame(pixels, number)
                last = name
            time.sleep(HEARTBEAT)
            yield None

    def _watch(self, name: str, before: tuple[tuple[int, int], float] | None) -> tuple[tuple[int, int], float]:
        """Our own clock times the wait, since a file server's may differ from it."""
        try:
            status = (self._folder / name).stat()
        except OSError:
            return (-1, 0), time.perf_counter()
        state = (status.st_size, status.st_mtime_ns)
        return before if before and before[0] == state else (state, time.perf_counter())

    def _chosen(self, names: list[str]) -> list[str]:
        for axis, (field, values) in extra_axes(names).items():
            if (choice := getattr(self._options, axis)) is None:
                raise InputError(f"The files in {self._folder} have a {axis} axis. Choose with --{axis}.")
            names = [name for name in names if fields(name)[field] in values[choice : choice + 1]]
        return names
