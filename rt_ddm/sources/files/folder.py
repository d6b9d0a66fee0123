"""A folder with one image per file, finished or still being written."""

import os
import re
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.sources.base import HEARTBEAT, Source, SourceOptions
from rt_ddm.sources.files.stack import TIME, Place, Stack
from rt_ddm.sources.files.tiff import tiff_metadata
from rt_ddm.sources.files.tiff_series import page_pixels

TIFFS = (".tif", ".tiff")
IMAGES = (*TIFFS, ".png", ".bmp", ".jpg", ".jpeg", ".pgm")
SETTLE = 0.5  # s without a change, after which a file is tried
PATIENCE = 5.0  # s without a change, after which an unreadable file is skipped if later ones wait
_AXIS_WORDS = {"channel": "c|ch|channel|w", "z": "z|slice", "position": "p|pos|position|s|xy"}


def image_names(folder: Path) -> list[str]:
    """The folder's main series of images, in the order of their numbers."""
    series = defaultdict(list)
    for name in os.listdir(folder):  # noqa: PTH208 (a Path for each of 100,000 names is slow)
        if name.lower().endswith(IMAGES) and not name.startswith((".", "~")):
            series[re.sub(r"\d+", "#", name.lower())].append(name)
    ranked = sorted(series.values(), key=lambda names: (-len(names), not _fields(names[0])))
    if len(ranked) > 1 and len(ranked[1]) > max(len(ranked[0]) / 10, 2):
        raise InputError(
            f"{folder} holds several series, such as {min(ranked[0])} and {min(ranked[1])}. "
            "Give each a folder of its own."
        )
    return sorted(ranked[0], key=_fields) if ranked else []


def read_image(path: Path) -> Pixels:
    if path.suffix.lower() in TIFFS:
        with tifffile.TiffFile(path) as file:
            return page_pixels(file.pages.first)
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB") if image.mode in ("P", "LA", "CMYK") else image)


def image_metadata(path: Path, name: str) -> Metadata:
    if path.suffix.lower() in TIFFS:
        with tifffile.TiffFile(path) as file:
            return tiff_metadata(file, name)
    return Metadata(name, lossy_codec="JPEG" if path.suffix.lower() in (".jpg", ".jpeg") else "")


def open_images(folder: Path, names: list[str]) -> Stack:
    extra = _extra_axes(names)
    series: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for name in names:
        series[tuple(values.index(_fields(name)[field]) for field, values in extra.values())].append(name)
    numbers = {key: _numbers(members) for key, members in series.items()}

    def read(place: Place) -> Frame:
        key = tuple(place[axis] for axis in extra)
        return Frame(read_image(folder / series[key][place[TIME]]), numbers[key][place[TIME]])

    axes = {TIME: max(map(len, series.values()))} | {axis: len(values) for axis, (_, values) in extra.items()}
    return Stack(axes, read, image_metadata(folder / names[0], folder.resolve().name))


class FollowedFolder(Source):
    """Takes each file once it has stopped changing and decodes whole. It has no end of its own."""

    def __init__(self, folder: Path, options: SourceOptions) -> None:
        super().__init__()
        self._folder, self._options = folder, options
        self.metadata = Metadata(folder.resolve().name)

    def frames(self) -> Iterator[Frame | None]:
        last: list[int] | None = None
        seen: dict[str, tuple[tuple[int, int], float]] = {}  # each file's size and date, and since when
        while True:
            names = self._chosen(image_names(self._folder))
            pending = [
                pair for pair in zip(names, _numbers(names), strict=True) if last is None or _fields(pair[0]) > last
            ]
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
                        self.metadata = replace(image_metadata(self._folder / name, self.metadata.name))
                    yield Frame(pixels, number)
                last = _fields(name)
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
        for axis, (field, values) in _extra_axes(names).items():
            if (choice := getattr(self._options, axis)) is None:
                raise InputError(f"The files in {self._folder} have a {axis} axis. Choose with --{axis}.")
            names = [name for name in names if _fields(name)[field] in values[choice : choice + 1]]
        return names


def _fields(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def _extra_axes(names: list[str]) -> dict[str, tuple[int, list[int]]]:
    """The numbers in the names that count channels, planes or positions: their place, and their values."""
    columns = [sorted(set(column)) for column in zip(*map(_fields, names), strict=True)]
    if sum(len(values) > 1 for values in columns) < 2:
        return {}
    words = re.findall(r"([a-z]*)[-_ ]?\d+", names[0].lower())
    return {
        axis: (field, values)
        for field, values in enumerate(columns)
        for axis, pattern in _AXIS_WORDS.items()
        if len(values) > 1 and re.fullmatch(pattern, words[field])
    }


def _numbers(names: list[str]) -> list[int] | list[None]:
    """Frame numbers, where the names hold a counter. Dates and times only give the order."""
    columns = [list(column) for column in zip(*map(_fields, names), strict=True)]
    varying = [column for column in columns if len(set(column)) > 1]
    for column in varying:
        steps = [later - earlier for earlier, later in pairwise(column)]
        usual = statistics.median_low(steps)
        # Every second number is a loss that should be reported. A larger step is a way of counting.
        if min(steps) > 0 and (usual <= 2 or not any(step % usual for step in steps)):
            return [number // (usual if usual > 2 else 1) for number in column]
    return [None] * len(names)
