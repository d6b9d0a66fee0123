"""Turns each cropped frame into the image that is summed, or leaves it out, and keeps the record of both.

Most faults show only over several frames. So the first frames are summed as they come, and also kept. If they then
show a fault, they are mended and summed again.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Mask, Pixels
from rt_ddm.data.snapshot import FrameLog
from rt_ddm.intake.colour_planes import PROBE_FRAMES, ColourPlanes
from rt_ddm.intake.preprocessing import Preprocessor, is_blank
from rt_ddm.intake.screening.interlacing import is_interlaced
from rt_ddm.intake.screening.padding import Padding
from rt_ddm.intake.screening.pixel_mender import PixelMender
from rt_ddm.intake.screening.pixel_type import PixelType
from rt_ddm.intake.screening.torn_frames import TornFrames
from rt_ddm.intake.screening.zero_border import zero_border_of
from rt_ddm.intake.vibration_watch import PlacedFrame

KEPT_FRAMES = 24  # fewer than the shortest --segment
KEPT_BYTES = 128 << 20  # Large frames make do with as few as the colours need.
TYPE_JUDGED_AT = (0, 16, 256, 4096)  # frames
SATURATION_STRIDE = 16  # frames between counts of saturated pixels


class Screen:
    def __init__(self, preprocessor: Preprocessor, colours: ColourPlanes, *, may_drop_a_field: bool) -> None:
        self.in_place_of_sums: list[PlacedFrame] | None = None  # after a frame that shows the sums to be wrong
        self._preprocessor, self._colours, self._may_drop_a_field = preprocessor, colours, may_drop_a_field
        self._type = PixelType()
        self._mender = PixelMender()
        self._padding = Padding()
        self._torn: TornFrames | None = None
        self._is_interlaced = False
        self._passed = self._blank = self._duplicates = 0
        self._first: list[PlacedFrame] | None = []  # as they came, until they have been judged
        self._keeps = KEPT_FRAMES
        self._index_offset = 0  # the repeats that pad the rate, which take no time
        self._after_break = False

    @property
    def has_missing_pixels(self) -> bool:
        return self._mender.fills_missing

    def passed(self, frame: PlacedFrame, repeats: Callable[[Pixels], bool], *, is_lossy: bool) -> PlacedFrame | None:
        """Return the frame to be summed, or None. `repeats` tells whether an image equals the last one summed."""
        self.in_place_of_sums = None
        self._after_break |= frame.new_segment
        if self._passed in TYPE_JUDGED_AT:
            self._type.judge(frame.pixels, is_first=not self._passed)
        pixels = self._type.mended(frame.pixels)
        if is_blank(pixels):
            self._blank += 1
            return None
        as_taken = pixels
        if (missing := _missing_in(pixels)) is not None:
            pixels = pixels.astype(np.result_type(pixels, np.float32))
            pixels[missing] = np.nan
        if not self._mender.accepts(None if missing is None else np.isnan(self._reduced(pixels))):
            return None
        self._after_break |= self._mender.has_new_edge
        unmended = self._unmended(pixels)
        image = self._mender.mended(unmended)
        if self._is_repeat(image, frame.index, is_exact=repeats(image), is_lossy=is_lossy):
            return None
        self._torn = self._torn or TornFrames(image.shape)
        masked = self._mender.mask.bad if self._mender.mask else None
        if not is_lossy and self._torn.is_torn(unmended, masked):  # A codec keeps rows on purpose.
            return None
        placed = PlacedFrame(image, frame.index - self._index_offset, self._after_break)
        self._after_break = False
        if self._passed % SATURATION_STRIDE == 0:
            self._count_saturated(as_taken)
        self._passed += 1
        if self._first is None:
            self._mender.sample(unmended, self._passed, self._keeps)
            return placed
        return self._kept(replace(placed, pixels=pixels.copy()), is_lossy=is_lossy) or placed

    def added_to(self, log: FrameLog) -> FrameLog:
        """Return the clock's log with what became of the frames and their pixels."""
        mask, ratio = self._mender.mask, self._padding.ratio
        return replace(
            log,
            bad=self._blank + self._mender.skipped,
            duplicates=self._duplicates,
            saturated=self._preprocessor.saturated,
            unrelated_colours=self._colours.are_unrelated,
            colour_plane=self._colours.plane,
            swapped_bytes=self._type.swaps_bytes,
            wrong_sign=self._type.flips_sign,
            masked_pixels=int(mask.bad.sum()) if mask else 0,
            filled_share=mask.filled_share if mask else 0.0,
            mask_roughness=mask.roughness if mask else 0.0,
            missing_pixels=self.has_missing_pixels,
            torn=self._torn.count if self._torn else 0,
            interlaced=self._is_interlaced,
            one_field=self._preprocessor.takes_one_field,
            padding=ratio,
            clock_marks=tuple((index / ratio, time / ratio) for index, time in log.clock_marks),
            misplaced=tuple((round(first / ratio), round(end / ratio)) for first, end in log.misplaced),
        )

    def _reduced(self, pixels: Pixels) -> Pixels:
        return self._preprocessor.binned(self._colours.blend(pixels))

    def _unmended(self, pixels: Pixels) -> Pixels:
        reduced = self._reduced(pixels)
        return self._mender.without_missing(reduced) if self.has_missing_pixels else reduced

    def _is_repeat(self, image: Pixels, index: int, *, is_exact: bool, is_lossy: bool) -> bool:
        """Tell whether a frame repeats the last. Once repeats prove to pad the rate, the sums start afresh."""
        was_padded = self._padding.is_padded
        is_repeat = self._padding.add(image, index, is_repeat=is_exact, is_lossy=is_lossy)
        self._duplicates += is_repeat
        self._index_offset += is_repeat and was_padded
        if self._padding.is_padded and not was_padded:
            self._index_offset = index - round(index / self._padding.ratio)
            self.in_place_of_sums = []
            self._first = None if self._first is None else []
        return is_repeat

    def _count_saturated(self, pixels: Pixels) -> None:
        mask = self._mender.mask
        self._preprocessor.inspect(pixels[~mask.bad] if mask and mask.bad.shape == pixels.shape[:2] else pixels)

    def _kept(self, frame: PlacedFrame, *, is_lossy: bool) -> PlacedFrame | None:
        """Keep one of the first frames, and judge them when due. Return it mended anew, if that has changed."""
        assert self._first is not None
        first = self._first
        first.append(frame)
        self._keeps = int(np.clip(KEPT_BYTES // frame.pixels.nbytes, PROBE_FRAMES, KEPT_FRAMES))
        before = self._colours.plane, self._preprocessor.takes_one_field, self._mender.mask
        frames = [one.pixels for one in first]
        if len(first) == PROBE_FRAMES and frame.pixels.ndim == 3:
            self._colours.judge([np.nan_to_num(pixels) for pixels in frames])
        if is_last := len(first) >= self._keeps:
            self._first = None
            self._is_interlaced = is_interlaced(frames)
            self._preprocessor.takes_one_field = self._is_interlaced and self._may_drop_a_field
            self._mender.look_at_first([self._unmended(pixels) for pixels in frames], is_lossy=is_lossy)
        is_unchanged = before == (self._colours.plane, self._preprocessor.takes_one_field, self._mender.mask)
        if is_unchanged and not (is_last and self.has_missing_pixels):
            return None
        self._preprocessor.forget_saturation()
        self._count_saturated(frame.pixels)
        *self.in_place_of_sums, last = (
            replace(one, pixels=self._mender.mended(self._unmended(one.pixels))) for one in first
        )
        return last


def _missing_in(pixels: Pixels) -> Mask | None:
    """Return the pixels that are not numbers or lie in a border of zeros, or None if there are none."""
    if pixels.dtype.kind == "f" and not (is_finite := np.isfinite(pixels)).all():
        return ~is_finite
    return zero_border_of(pixels)
