"""Plain arrays on disk: NumPy, HDF5 and MATLAB."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from rt_ddm.data.frames import Metadata
from rt_ddm.errors import InputError
from rt_ddm.sources.base import SourceOptions
from rt_ddm.sources.files.array_axes import array_stack, check_time_axis
from rt_ddm.sources.files.attributes import labels_from, metadata_from
from rt_ddm.sources.files.raw import RawArray
from rt_ddm.sources.files.stack import Stack, check_claim

_MATLAB_BYTES = {"double": 8, "single": 4, "logical": 1} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def open_npy(path: Path, resources: ExitStack, options: SourceOptions) -> Stack:
    file = resources.enter_context(path.open("rb"))
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, fortran, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    array = np.load(path, mmap_mode="r") if fortran else RawArray(file, shape, dtype, file.tell())
    return array_stack(array, (), Metadata(path.name), options, path.stat().st_size)


def open_hdf5(path: Path, resources: ExitStack, options: SourceOptions) -> Stack:
    array, file_bytes = _largest_dataset(path, resources)
    attributes = {**array.file.attrs, **array.parent.attrs, **array.attrs}
    labels = labels_from(attributes) or [dimension.label for dimension in array.dims]
    return array_stack(array, labels, metadata_from(path.name, attributes), options, file_bytes)


def open_matlab(path: Path, resources: ExitStack, options: SourceOptions) -> Stack:
    """MATLAB keeps a movie as (Y, X, T), or as (Y, X, colour, T). --axes counts them as MATLAB shows them."""
    import h5py

    if h5py.is_hdf5(path):  # version 7.3
        dataset, file_bytes = _largest_dataset(path, resources)
        array: Any = _Reversed(dataset)
    else:
        array, file_bytes = _largest_variable(path), path.stat().st_size
    labels = {3: "YXT", 4: "YXST" if array.shape[2] in (1, 3) else "YXCT"}.get(len(array.shape))
    if not (labels or options.axes):
        raise InputError(f"{path} holds an array of the shape {array.shape}. Give the order of its axes with --axes.")
    stack = array_stack(array, list(labels or ""), Metadata(path.name), options, file_bytes)
    if not options.axes:
        check_time_axis(array, 2, path.name)
    return stack


def largest_movie(shapes: dict[str, tuple[int, ...]], path: Path) -> str:
    sizes = {name: math.prod(shape) for name, shape in shapes.items() if len(shape) >= 3}
    if not (movies := sorted(sizes, key=lambda name: -sizes[name])):
        raise InputError(f"{path} holds no array of three or more dimensions. Store (frames, height, width).")
    if len(movies) > 1 and sizes[movies[0]] < 2 * sizes[movies[1]]:
        raise InputError(
            f"{path} holds several movies, such as {movies[0]} and {movies[1]}. "
            "Open the one you want in Python, and give it to rt_ddm.analyze."
        )
    return movies[0]


def _largest_dataset(path: Path, resources: ExitStack) -> tuple[Any, float]:
    """With the bytes that can stand behind it."""
    import h5py

    file = resources.enter_context(h5py.File(path))
    shapes: dict[str, tuple[int, ...]] = {}
    file.visititems(lambda _, item: shapes.update({item.name: getattr(item, "shape", None) or ()}))
    array = file[largest_movie(shapes, path)]
    return array, math.inf if array.is_virtual or array.external else path.stat().st_size


def _largest_variable(path: Path) -> Any:
    """Before version 7.3, a variable can only be read whole."""
    import scipy.io

    variables = {
        name: (shape, _MATLAB_BYTES[kind]) for name, shape, kind in scipy.io.whosmat(path) if kind in _MATLAB_BYTES
    }
    name = largest_movie({name: shape for name, (shape, _) in variables.items()}, path)
    shape, itemsize = variables[name]
    check_claim(path.name, math.prod(shape[:2]) * itemsize, math.prod(shape[2:]), path.stat().st_size)
    if 2 * math.prod(shape) * itemsize > psutil.virtual_memory().available:
        raise InputError(f"{path} does not fit in memory. In MATLAB, save it again with '-v7.3'.")
    return scipy.io.loadmat(path, variable_names=[name])[name]


class _Reversed:
    """An HDF5 dataset with its axes in MATLAB's order."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.shape, self.dtype = dataset, dataset.shape[::-1], dataset.dtype
        self.chunks = dataset.chunks[::-1] if dataset.chunks else (1,) * dataset.ndim

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        return self._dataset[index[::-1]].T
