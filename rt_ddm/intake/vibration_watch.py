"""Follows the image's common motion, and decides when the frames need stabilising."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.tile_steps import ImageMotion
from rt_ddm.intake.stabiliser import Stabiliser
from rt_ddm.intake.tile_kernels import MAX_MSD
from rt_ddm.intake.tile_tracker import TileTracker

WINDOW = 100  # frames between tests, which go by the count so that a replay decides alike
KEPT_BYTES = 128 << 20  # of frames, to train the stabiliser on
MIN_TRAINING = 8  # frames
LAGS = np.array([1.0, 2.0, 4.0, 8.0, 16.0])
MIN_SHARE = 0.01  # of the change in the image; a smaller vibration is not worth the time, and is left to the fit
MAX_SMOOTHNESS = 0.5  # MSD(16) over 16^2 MSD(1), which is 1 for drift, however it changes


@dataclass(frozen=True)
class PlacedFrame:
    pixels: Pixels
    index: int
    new_segment: bool


class VibrationWatch:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape, self._tracker = shape, TileTracker(shape)
        self._stabiliser: Stabiliser | None = None
        self._stabilised_from: int | None = None
        self._kept: list[PlacedFrame] | None = []  # at the start, and after a window that shook
        self._last: Pixels | None = None  # the last frame before it was steadied
        self._frames = 0

    def motion(self) -> ImageMotion:
        return ImageMotion(self._tracker.whole(), self._tracker.recent(), self._stabilised_from)

    def repeats(self, pixels: Pixels) -> bool:
        """Whether a frame equals the last one that was steadied, which the correlator never saw as it was."""
        return self._last is not None and np.array_equal(pixels, self._last)

    def add(self, frame: PlacedFrame) -> tuple[list[PlacedFrame], bool]:
        """The frames to correlate, and whether they replace all earlier ones.

        They do when the run has shaken from its start, and its frames are all still here.
        """
        if self._stabiliser:
            return [self._steadied(frame, self._stabiliser)], False
        self._tracker.add(frame.pixels, frame.index, new_segment=frame.new_segment)
        self._frames += 1
        kept = self._kept
        if kept is not None and (len(kept) < MIN_TRAINING or len(kept) * frame.pixels.nbytes < KEPT_BYTES):
            kept.append(replace(frame, pixels=frame.pixels.copy()))
        if self._frames % WINDOW:
            return [frame], False
        shakes = self._shakes()
        self._kept = [] if shakes and kept is None else None
        if not (shakes and kept):
            return [frame], False
        stabiliser = self._stabiliser = Stabiliser([earlier.pixels for earlier in kept])
        starts_afresh = len(kept) == self._frames
        if starts_afresh:
            self._tracker = TileTracker(self._shape)
        else:
            kept = [replace(frame, new_segment=True)]
        self._stabilised_from = kept[0].index
        return [self._steadied(earlier, stabiliser) for earlier in kept], starts_afresh

    def _steadied(self, frame: PlacedFrame, stabiliser: Stabiliser) -> PlacedFrame:
        self._last = frame.pixels.copy()
        pixels, removed = stabiliser.apply(frame.pixels, new_segment=frame.new_segment)
        self._tracker.add(pixels, frame.index, new_segment=frame.new_segment, removed=removed)
        return replace(frame, pixels=pixels)

    def _shakes(self) -> bool:
        """In both halves of the window, so that one knock does not count."""
        steps, bound = self._tracker.recent(WINDOW), self._tracker.msd_bound(WINDOW)
        if not (steps.is_spread and bound < MAX_MSD / 2):
            return False
        common = steps.common_msd(LAGS)
        is_rough = common.value[-1] < MAX_SMOOTHNESS * LAGS[-1] ** 2 * common.value[0]
        halves = np.sum((steps.steps - steps.steps.mean(axis=0)) ** 2, axis=1).reshape(2, -1).mean(axis=1)
        matters = np.max(common.value / LAGS) > MIN_SHARE * bound
        return bool(common.is_clear and is_rough and matters and halves.min() > halves.max() / 5)
