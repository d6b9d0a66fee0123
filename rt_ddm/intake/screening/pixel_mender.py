"""Keeps the mask of a run's bad pixels up to date, and mends each frame with it."""

import numpy as np
from scipy import ndimage

from rt_ddm.data.arrays import Mask, Pixels
from rt_ddm.intake.screening.bad_pixels import bad_pixels_in, single_bad_pixels_in
from rt_ddm.intake.screening.pixel_mask import Filling, PixelMask, wide_part

LASTING = 8  # frames in a row with missing pixels, after which those are the rule and no accident
MAX_MISSING = 0.8  # of a frame
MAX_NEWLY_MISSING = 0.1  # of a frame, once a mask stands
GROWTH_MARGIN = 4  # px that a growing border is given in advance
LATER_LOOKS = (16, 256)  # frames between the samples of each later look, for pixels that blink slowly


class PixelMender:
    """Missing pixels are those that are not numbers. A border of zeros has been made so."""

    def __init__(self) -> None:
        self.mask: PixelMask | None = None
        self.fills_missing = False
        self.skipped = 0  # frames, for their missing pixels
        self.has_new_edge = False  # whether the last frame widened the mask, so that none before it is alike
        self._frames = self._in_a_row = 0
        self._strides = list(LATER_LOOKS)
        self._samples: list[Pixels] = []

    def accepts(self, missing: Mask | None) -> bool:
        """Count a frame, and tell whether it can be used. An odd one with missing pixels is better left out."""
        self._frames += 1
        self.has_new_edge = False
        if missing is None:
            self._in_a_row = 0
            return True
        self._in_a_row += 1
        is_lasting = self._in_a_row >= LASTING or self._in_a_row == self._frames > 1
        new = missing & ~self.mask.bad if self.mask else missing
        limit = MAX_NEWLY_MISSING if self.fills_missing else MAX_MISSING
        if not (self.fills_missing or is_lasting) or new.mean() > limit or missing.mean() > MAX_MISSING:
            self.skipped += 1
            return False
        if not self.fills_missing:
            self.skipped -= self._in_a_row - 1  # They were the wait, and no fault of their own.
        if new.any() and (wide := wide_part(missing) & new).any():
            self._add(ndimage.binary_dilation(wide, iterations=GROWTH_MARGIN) if self.fills_missing else wide)
            self.has_new_edge = True
        self.fills_missing = True
        return True

    def without_missing(self, image: Pixels) -> Pixels:
        """Return an image with its missing pixels filled, or zero where they are masked."""
        missing = np.isnan(image)
        scattered = missing & ~self.mask.bad if self.mask else missing
        if scattered.any():
            image = Filling(scattered, missing).applied_to(image)
        return np.nan_to_num(image)

    def mended(self, image: Pixels) -> Pixels:
        return self.mask.applied_to(image) if self.mask else image

    def look_at_first(self, images: list[Pixels], *, is_lossy: bool) -> None:
        """Mask what the first images show."""
        if is_lossy:
            self._strides.clear()
        self._add(bad_pixels_in(images, is_lossy=is_lossy))

    def sample(self, image: Pixels, count: int, wanted: int) -> None:
        """Take the `count`th image into a later look, if it is due. A look is made once it has `wanted` images."""
        if not self._strides or count % self._strides[0]:
            return
        self._samples.append(image.copy())
        if len(self._samples) == wanted:
            self._add(single_bad_pixels_in(self._samples))
            self._samples.clear()
            del self._strides[0]

    def _add(self, bad: Mask) -> None:
        known = self.mask.bad if self.mask else np.zeros_like(bad)
        if (bad & ~known).any() and (bad | known).mean() <= MAX_MISSING:
            self.mask = PixelMask(bad | known)
