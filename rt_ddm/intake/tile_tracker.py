"""Measures each frame's step in a grid of tiles, by the gradient method of Lucas and Kanade.

It works on the host, so both back ends get the same steps.
"""

import numpy as np

from rt_ddm.data.arrays import Floats, Pixels, aligned_zeros
from rt_ddm.data.tile_steps import BORDER, GRID, MEAN_MEMORY, TileSteps, patch_of
from rt_ddm.intake.tile_kernels import PADDING, file_step, measure_tiles

MAX_BINS = 2048
MAX_GAP = 4  # frames; a step across a longer gap is not measured
MEAN_DELAY = 20  # frames over which the mean builds up, since at first it is the image itself
SCALE_MEMORY = 16  # frames over which the weights are scaled to a sum of 1, as the light and the contrast change


class TileTracker:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._binning, patch = patch_of(shape)
        self._corners = np.array(
            [
                side * (2 * np.arange(GRID) + 1) // (2 * GRID) - (size * self._binning + 1) // 2
                for side, size in zip(shape, patch, strict=True)
            ]
        ).clip(0)
        self._patch = patch
        inside = np.zeros(patch, np.float32)
        inside[BORDER:-BORDER, BORDER:-BORDER] = 1
        self._inside = np.pad(inside.ravel(), (0, PADDING))
        self._state = aligned_zeros((GRID**2, 2, self._inside.size))  # per tile: the last patch, and its running mean
        self._work = aligned_zeros((3, 2 * self._inside.size))
        self._row = np.zeros((GRID**2 + 1, 3), np.float32)
        self._scale = 0.0  # the running mean of the tiles' total weight
        self._index: int | None = None
        self._frames = 0
        self._length, self._end = 1, 0
        # Per bin: each tile's flow along x and y and its weight, and a last row with the removed step.
        self._whole, self._recent = np.zeros((2, MAX_BINS, GRID**2 + 1, 3), np.float32)
        self._change = np.zeros(MAX_BINS)

    def add(self, pixels: Pixels, index: int, *, new_segment: bool, removed: Floats | None = None) -> None:
        """`removed` is the step (x, y) that the stabiliser took out of this frame."""
        self._frames += 1
        gap, self._index = index - (index if self._index is None or new_segment else self._index), index
        if pixels.dtype not in (np.uint8, np.uint16):
            pixels = pixels.astype(np.float32, copy=False)
        pixels = np.ascontiguousarray(pixels).view()
        pixels.flags.writeable = False  # The kernel is then compiled once for each type of pixel.
        row, rate = self._row, 1 / min(self._frames + MEAN_DELAY, MEAN_MEMORY)
        change = measure_tiles(
            pixels, self._binning, self._corners, self._patch, self._inside, self._state, self._work, rate, row
        )
        while index >= MAX_BINS * self._length:
            self._whole[: MAX_BINS // 2] = self._whole[0::2] + self._whole[1::2]
            self._whole[MAX_BINS // 2 :], self._length = 0, 2 * self._length
        if 0 < gap <= MAX_GAP:
            if removed is not None:
                row[-1, :2] = removed
            memory = max(1 / SCALE_MEMORY, 2 / self._frames)
            bins = (self._recent, self._change, self._whole)
            self._scale = file_step(row, change, self._scale, memory, index, gap, self._length, *bins)
        else:
            for frame in range(self._end, index + 1):
                self._recent[frame % MAX_BINS] = self._change[frame % MAX_BINS] = 0
        self._end = index + 1

    def whole(self) -> TileSteps:
        return _steps(0, self._length, self._whole[: -(-self._end // self._length)].copy())

    def recent(self, frames: int = MAX_BINS) -> TileSteps:
        first = max(self._end - frames, 0)
        return _steps(first, 1, self._recent[np.arange(first, self._end) % MAX_BINS])

    def msd_bound(self, frames: int) -> float:
        """The MSD of one frame in px^2 that would explain all recent change of the image, noise included."""
        change = self._change[np.arange(max(self._end - frames, 0), self._end) % MAX_BINS].sum()
        return float(change / max(self.recent(frames).weight.sum(), 1e-30))


def warm_up_tracker() -> None:
    """Compile or load the kernels now, so that no camera waits for them."""
    for dtype in (np.uint8, np.uint16, np.float32):
        tracker = TileTracker((32, 32))
        for index in range(2):
            tracker.add(np.zeros((32, 32), dtype), index, new_segment=False)


def _steps(first: int, length: int, rows: Floats) -> TileSteps:
    return TileSteps(first, length, rows[:, :-1, :2], rows[:, :-1, 2], rows[:, -1, :2])
