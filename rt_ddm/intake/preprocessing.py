"""Checks each image, crops and bins it, and spots blank and saturated ones."""

from collections import Counter

import numpy as np

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import CEILINGS, MAX_SIDE, MIN_SIDE
from rt_ddm.errors import InputError


class Preprocessor:
    def __init__(self, roi: tuple[int, ...] | None, binning: int) -> None:
        self._roi, self._binning = roi, binning
        self.takes_one_field = False  # whether binning leaves out the odd rows, for interlaced frames
        self._shape: tuple[int, ...] | None = None
        self._counted = 0
        self._top = -np.inf
        self._at_ceiling: Counter[float] = Counter()

    @property
    def saturated(self) -> float:
        """The share of pixels at the detector's ceiling."""
        return self._at_ceiling[self._top] / max(self._counted, 1)

    def crop(self, image: object) -> Pixels:
        """Raises for an image that cannot be analysed, and changes nothing."""
        pixels = as_image(image)
        height, width = pixels.shape[:2]
        if self._shape not in (None, (height, width)):
            raise InputError(
                f"A frame has the shape {(height, width)}, and those before it {self._shape}. "
                "Keep the camera's region and binning fixed during a run."
            )
        if self._roi:
            x, y, width, height = self._roi
            if x + width > pixels.shape[1] or y + height > pixels.shape[0]:
                raise InputError(
                    f"--roi {x},{y},{width},{height} reaches outside frames of {pixels.shape[1]} x "
                    f"{pixels.shape[0]} px. Choose a region inside them."
                )
            pixels = pixels[y : y + height, x : x + width]
        height, width = height // self._binning, width // self._binning
        if min(height, width) < MIN_SIDE:
            raise InputError(
                f"Frames of {width} x {height} px are too small: each side needs {MIN_SIDE}. "
                "Record a larger region, or use a wider --roi or a smaller --bin."
            )
        if max(height, width) > MAX_SIDE:
            raise InputError(
                f"Frames of {width} x {height} px are too large: a side may have {MAX_SIDE}. "
                "Crop them with --roi or shrink them with --bin."
            )
        return pixels[: height * self._binning, : width * self._binning]

    def accept_shape(self, image: object) -> None:
        self._shape = self._shape or as_image(image).shape[:2]

    def region_of_rows(self, first: int, count: int) -> tuple[int, ...]:
        """Rows of the reduced image, in the camera's pixels."""
        x, y, width, _ = self._roi or (0, 0, self._shape[1] if self._shape else 0, 0)
        return x, y + first * self._binning, width, count * self._binning

    def binned(self, pixels: Pixels) -> Pixels:
        """Return the mean of each square of pixels that is binned."""
        if (n := self._binning) > 1:
            stacked = pixels.reshape(-1, n, pixels.shape[1])[:, :: 2 if self.takes_one_field else 1]
            rows = stacked.sum(axis=1, dtype=np.float32)
            pixels = sum((rows[:, i::n] for i in range(1, n)), rows[:, ::n]) / np.float32(n * stacked.shape[1])
        return pixels

    def inspect(self, pixels: Pixels) -> None:
        """Count saturated pixels."""
        top = float(np.fmax.reduce(pixels, axis=None) if pixels.dtype.kind == "f" else pixels.max())
        self._top = max(self._top, top)
        self._counted += pixels.size
        if top in CEILINGS:
            self._at_ceiling[top] += int(np.count_nonzero(pixels == top))

    def forget_saturation(self) -> None:
        """Start counting afresh, after masked pixels may have been counted."""
        self._counted = 0
        self._top = -np.inf
        self._at_ceiling.clear()


def is_blank(pixels: Pixels) -> bool:
    """Tell whether all pixels are alike. A few usually rule that out, so good frames cost little."""
    if pixels.ndim == 2 and len(set(pixels[len(pixels) // 2, :16].tolist())) > 1:
        return False
    return all((pixels[rows] == pixels[0, 0]).all() for rows in (len(pixels) // 2, ...))


def as_image(image: object) -> Pixels:
    """(height, width), or (height, width, 3) for colour."""
    try:
        pixels = np.asarray(image)
    except ValueError as error:
        raise InputError(f"A frame is not an array ({error}). Give a 2-D array of numbers.") from error
    if pixels.dtype.kind not in "buif":
        raise InputError(f"A frame holds {pixels.dtype} values. Give a 2-D array of integers or floats.")
    if pixels.ndim == 3 and pixels.shape[2] in (1, 3, 4):
        return pixels[..., 0] if pixels.shape[2] == 1 else pixels[..., :3]
    if pixels.ndim != 2:
        raise InputError(
            f"A frame has the shape {pixels.shape}. Give one image at a time, as (height, width) or as "
            "(height, width, 3) for colour."
        )
    return pixels
