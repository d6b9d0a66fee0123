"""Plain arrays on disk: NumPy, HDF5 and Zarr."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.options.quantities import LENGTHS, TIMES
from rt_ddm.sources.base import import_extra
from rt_ddm.sources.files.stack import TIME, Place, Stack, axis_names, measure, square

MAX_BLOCK_BYTES = 128 << 20  # of the frames that are decoded together because they share a chunk


class _NpyFile:
    """Reads instead of mapping, so that memory stays flat and a cut file gives the frames it has."""

    def __init__(self, path: Path, resources: ExitStack) -> None:
        self._file = resources.enter_context(path.open("rb"))
        old = np.lib.format.read_magic(self._file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        self.shape, self.fortran, self.dtype = header(self._file)
        self._start = self._file.tell()

    def __getitem__(self, index: tuple[int, ...]) -> Pixels:
        image = self.shape[len(index) :]
        place = int(np.ravel_multi_index(index, self.shape[: len(index)])) if index else 0
        self._file.seek(self._start + place * math.prod(image) * self.dtype.itemsize)
        return np.fromfile(self._file, self.dtype, math.prod(image)).reshape(image)


def open_npy(path: Path, resources: ExitStack) -> Stack:
    array = _NpyFile(path, resources)
    return _stack(np.load(path, mmap_mode="r") if array.fortran else array, (), Metadata(path.name))


def open_hdf5(path: Path, resources: ExitStack) -> Stack:
    import h5py

    file = resources.enter_context(h5py.File(path))
    datasets: list[Any] = []
    file.visititems(lambda _, item: datasets.append(item) if isinstance(item, h5py.Dataset) else None)
    array = _largest(datasets, path)
    attributes = {**file.attrs, **array.parent.attrs, **array.attrs}
    labels = _labels(attributes) or [dimension.label for dimension in array.dims]
    return _stack(array, labels, _from_attributes(path, attributes))


def open_zarr(path: Path, resources: ExitStack) -> Stack:
    zarr = import_extra("zarr", "formats", "Reading Zarr")
    root = zarr.open(path, mode="r")
    if multiscales := root.attrs.get("ome", root.attrs).get("multiscales"):
        return _ome_zarr(root, multiscales[0], path)
    members = [root] if isinstance(root, zarr.Array) else [item for _, item in root.members(max_depth=None)]
    array = _largest([item for item in members if isinstance(item, zarr.Array)], path)
    attributes = {**root.attrs, **array.attrs}
    labels = _labels(attributes) or getattr(array.metadata, "dimension_names", None) or ()
    return _stack(array, labels, _from_attributes(path, attributes))


def _ome_zarr(root: Any, image: Mapping[str, Any], path: Path) -> Stack:
    finest = image["datasets"][0]
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in image.get("axes", "tczyx")]
    transforms = [*finest.get("coordinateTransformations", []), *image.get("coordinateTransformations", [])]
    scales = np.prod([step["scale"] for step in transforms if "scale" in step] or [[1] * len(axes)], axis=0)
    steps = {axis["name"]: (scale, axis.get("unit")) for axis, scale in zip(axes, scales, strict=True)}
    x, y = (measure(*steps.get(name, (None, None)), LENGTHS) for name in "xy")
    metadata = Metadata(path.name, square(x, y), measure(*steps.get("t", (None, None)), TIMES))
    return _stack(root[finest["path"]], list(steps), metadata)


def _largest(arrays: list[Any], path: Path) -> Any:
    movies = sorted((array for array in arrays if array.ndim >= 3), key=lambda array: -math.prod(array.shape))
    if not movies:
        raise InputError(f"{path} holds no array of three or more dimensions. Store (frames, height, width).")
    if len(movies) > 1 and math.prod(movies[0].shape) < 2 * math.prod(movies[1].shape):
        raise InputError(
            f"{path} holds several movies, such as {movies[0].name} and {movies[1].name}. "
            "Open the one you want in Python, and give it to rt_ddm.analyze."
        )
    return movies[0]


def _labels(attributes: Mapping[str, Any]) -> list[str]:
    labels = attributes.get("axes", attributes.get("_ARRAY_DIMENSIONS", ()))
    labels = labels.decode() if isinstance(labels, bytes) else labels
    return [label.decode() if isinstance(label, bytes) else str(label) for label in labels]


def _from_attributes(path: Path, attributes: Mapping[str, Any]) -> Metadata:
    """Only names that state their unit, or that are those of our own options, are believed."""
    element = np.ravel(attributes.get("element_size_um", [None]))[-1]
    rate = measure(attributes.get("fps"))
    return Metadata(
        path.name,
        measure(attributes.get("pixel_size_um", attributes.get("pixel_size", element))),
        measure(attributes.get("frame_interval_s", attributes.get("frame_interval", rate and 1 / rate))),
    )


def _stack(array: Any, labels: Sequence[str], metadata: Metadata) -> Stack:
    shape = tuple(array.shape)
    if np.dtype(array.dtype).kind not in "buif" or len(shape) < 2:
        raise InputError(f"{metadata.name} holds {array.dtype} of shape {shape}. Store (frames, height, width).")
    leading = len(shape) - (3 if len(shape) > 3 and shape[-1] in (1, 3, 4) else 2)
    if len(labels) != len(shape) or not all(labels):
        labels = [""] * len(shape)
    if any(axis_names([label]) == [TIME] for label in labels[leading:] if label):
        raise InputError(f"{metadata.name} has the axes {', '.join(labels)}. Store it with time first.")
    known = [label if len(label) == 1 or axis_names([label]) != ["position"] else "" for label in labels[:leading]]
    axes = dict(zip(axis_names(known), shape, strict=False))
    chunks, run = getattr(array, "chunks", None), 1
    if chunks and TIME in axes:
        fitting = MAX_BLOCK_BYTES // (math.prod(shape[leading:]) * np.dtype(array.dtype).itemsize)
        run = max(min(chunks[list(axes).index(TIME)], fitting), 1)

    @lru_cache(maxsize=1)
    def block(start: tuple[int, ...]) -> Pixels:
        return array[tuple(slice(i, i + run) if name == TIME else i for name, i in zip(axes, start, strict=True))]

    def read(place: Place) -> Frame:
        if run == 1:
            return Frame(np.asarray(array[tuple(place[name] for name in axes)]))
        within = place[TIME] % run
        return Frame(block(tuple(place[name] - within * (name == TIME) for name in axes))[within])

    return Stack(axes, read, metadata)
