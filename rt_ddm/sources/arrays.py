"""Frames that the caller holds: an array, or any iterable of images."""

from collections.abc import Iterable, Iterator
from typing import Any

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.sources.base import Source


class ArraySource(Source):
    def __init__(self, images: Iterable[Any]) -> None:
        super().__init__()
        shape = getattr(images, "shape", None)
        if shape is not None and len(shape) < 3:
            raise InputError(f"The array has the shape {shape}. Give a time series, as (frames, height, width).")
        try:
            self._images = iter(images)
        except TypeError as error:
            raise InputError(
                f"Frames cannot be taken from a {type(images).__name__}. Give a path, an array or an iterable."
            ) from error
        self.metadata = Metadata()

    def frames(self) -> Iterator[Frame]:
        return (Frame(image) for image in self._images)
