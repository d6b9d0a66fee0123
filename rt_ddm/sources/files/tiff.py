"""TIFF stacks: plain, ImageJ, and our own recordings. Those with an index of planes are in `tiff_series`."""

import json
import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.options.quantities import LENGTHS, TIMES
from rt_ddm.sources.files import recording
from rt_ddm.sources.files.stack import TIME, Place, Stack, axis_names, measure, square
from rt_ddm.sources.files.tiff_series import MAX_CHANNELS, open_series, page_pixels

MAX_TAGGED_PIXEL = 20.0  # um; a resolution tag that gives more describes a printer
_LOSSY = {6: "JPEG", 7: "JPEG", 34892: "JPEG"}
_RESOLUTION_UNITS = {3: "cm", 4: "mm", 5: "um"}  # Inches are never a microscope's.


def open_tiff(path: Path, resources: ExitStack) -> Stack:
    file = resources.enter_context(tifffile.TiffFile(path))
    first = file.pages.first
    metadata = tiff_metadata(file, path.name)
    if file.is_ome or file.is_micromanager or file.is_ndtiff or file.is_lsm or file.is_stk:
        return open_series(file, path, metadata)
    file.pages.cache = False
    if recording.is_recording(first.description):
        return recording.open_recording(file, path)

    pages, axes = len(file.pages), _declared_axes(file)
    promised = math.prod(axes.values())
    if pages > promised and len(axes) <= 1:
        last = file.pages[pages - 1].keyframe
        axes = {TIME: pages - bool(last and last.is_reduced)}
    read_plane = _plane_reader(file, pages, promised)

    def read(place: Place) -> Frame:
        return Frame(read_plane(int(np.ravel_multi_index([place[name] for name in axes], list(axes.values())))))

    if promised <= 1 and _chain_is_cut(file, pages):
        metadata = replace(metadata, truncation=f"The file ends after {pages} frames, and points to more.")
    return Stack(axes, read, metadata)


def tiff_metadata(file: tifffile.TiffFile, name: str) -> Metadata:
    page, imagej = file.pages.first, file.imagej_metadata or {}
    unit = imagej.get("unit", _RESOLUTION_UNITS.get(page.resolutionunit))
    x, y = (measure(1 / count, unit, LENGTHS) if count else None for count in page.resolution)
    if "unit" not in imagej and not (x and x <= MAX_TAGGED_PIXEL and page.resolution[0] != 1):
        x = y = None
    # ImageJ's "fps" is the speed of its playback, and says nothing of the camera.
    interval = measure(imagej.get("finterval"), imagej.get("tunit", "s"), TIMES)
    return Metadata(name, square(x, y), interval, lossy_codec=_LOSSY.get(page.compression, ""))


def _declared_axes(file: tifffile.TiffFile) -> Place:
    first = file.pages.first
    if imagej := file.imagej_metadata:
        axes = {
            TIME: imagej.get("frames", 1),
            "z": imagej.get("slices", 1),
            "channel": imagej.get("channels", 1),
        }
        axes = {name: size for name, size in axes.items() if size > 1}
        # ImageJ calls the images of a plain stack slices. Only a spacing with no interval shows a real z.
        slices_are_time = list(axes) == ["z"] and ("finterval" in imagej or "spacing" not in imagej)
        if slices_are_time or (list(axes) == ["channel"] and axes["channel"] > MAX_CHANNELS):
            return {TIME: math.prod(axes.values())}
        return axes or {TIME: imagej.get("images", 1)}
    if first.is_shaped and first.description.startswith("{"):
        shaped: dict[str, Any] = json.loads(first.description)
        shape = list(shaped["shape"])
        while shape and math.prod(shape) * first.size > math.prod(shaped["shape"]):
            shape.pop()
        named = dict(zip(axis_names(shaped.get("axes", "Q" * len(shape))[: len(shape)]), shape, strict=True))
        return {name: size for name, size in named.items() if size > 1} or {TIME: 1}
    return {TIME: 1}


def _plane_reader(file: tifffile.TiffFile, pages: int, promised: int) -> Callable[[int], Pixels]:
    """ImageJ and tifffile write the planes back to back, so they are found without their directories.

    Those are missing in ImageJ files over 4 GB, and they are the first thing that a cut file loses.
    """
    first = file.pages.first
    start = first.dataoffsets[0]
    probe = min(pages, promised) - 1
    in_one_run = file.pages[probe].dataoffsets[0] == start + probe * first.nbytes
    if not (pages <= promised and in_one_run and first.is_final and first.axes[0] == "Y" and first.dtype):
        return lambda index: page_pixels(file.pages[index])
    dtype = first.dtype.newbyteorder(file.byteorder)

    def read(index: int) -> Pixels:
        file.filehandle.seek(start + index * first.nbytes)
        return file.filehandle.read_array(dtype, first.size).reshape(first.shape)

    return read


def _chain_is_cut(file: tifffile.TiffFile, pages: int) -> bool:
    """A whole file's last directory points to no next one."""
    handle, layout = file.filehandle, file.tiff
    handle.seek(file.pages.next_page_offset or 0)
    return pages > 1 and handle.read(layout.offsetsize) != bytes(layout.offsetsize)
