"""Measures each frame's step in a grid of tiles, by the gradient method of Lucas and Kanade.

It works on the host, so both back ends get the same steps.
"""

import numpy as np

from rt_ddm.data.arrays import Floats, Pixels, compiled
from rt_ddm.data.tile_steps import GRID, MEAN_MEMORY, TileSteps

MAX_BINS = 2048
FULL_SIZE_UP_TO = 256 * 256  # px in a frame; larger ones are binned 2 x 2
MAX_PATCH = 48  # binned px; a larger tile is measured in its middle, so that the cost is bounded
BORDER = 3  # px of a patch that smoothing and the gradient use up
MAX_GAP = 4  # frames; a step across a longer gap is not measured
# Gradients are taken of the image less this share of its running mean. Dust on the camera then hardly holds the
# steps back, and a gel, which is all mean, can still be followed.
STATIC_SHARE = 0.9
MEAN_DELAY = 20  # frames over which the mean builds up, since at first it is the image itself
SCALE_MEMORY = 16  # frames over which the weights are scaled to a sum of 1, as the light and the contrast change
MAX_MSD = 100.0  # px^2 in one frame; an image that changes more than this would explain has no steps to measure


class TileTracker:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._binning = 1 if shape[0] * shape[1] <= FULL_SIZE_UP_TO or min(shape) < 128 else 2
        patch = [min(side // GRID // self._binning, MAX_PATCH) for side in shape]
        self._corners = np.array(
            [
                side * (2 * np.arange(GRID) + 1) // (2 * GRID) - (size * self._binning + 1) // 2
                for side, size in zip(shape, patch, strict=True)
            ]
        ).clip(0)
        self._inside = np.zeros(patch, np.float32)
        self._inside[BORDER:-BORDER, BORDER:-BORDER] = 1
        # Per tile: the last patch, its gradient along x and y, and the running mean of that gradient.
        self._state = np.zeros((GRID**2, 5, self._inside.size), np.float32)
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
        row = np.zeros((GRID**2 + 1, 3), np.float32)
        rate = 1 / min(self._frames + MEAN_DELAY, MEAN_MEMORY)
        change = _measure(pixels, self._binning, self._corners, self._inside, self._state, rate, row)
        while index >= MAX_BINS * self._length:
            self._whole[: MAX_BINS // 2] = self._whole[0::2] + self._whole[1::2]
            self._whole[MAX_BINS // 2 :], self._length = 0, 2 * self._length
        if 0 < gap <= MAX_GAP:
            if removed is not None:
                row[-1, :2] = removed
            memory = max(1 / SCALE_MEMORY, 2 / self._frames)
            bins = (self._recent, self._change, self._whole)
            self._scale = _file_step(row, change, self._scale, memory, index, gap, self._length, *bins)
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


@compiled
def _measure(
    pixels: Pixels, binning: int, corners: Pixels, inside: Floats, state: Floats, rate: float, out: Floats
) -> float:
    """Fill `out` with each tile's flow and weight, update `state`, and return the squared change of the image."""
    height, width = inside.shape
    work = np.zeros((5, height * width), np.float32)
    now, now_x, now_y, mask = work[2], work[3], work[4], inside.ravel()
    half, static, step_size, squared = np.float32(0.5), np.float32(STATIC_SHARE), np.float32(rate), 0.0
    for tile in range(GRID**2):
        top, left = corners[0, tile // GRID], corners[1, tile % GRID]
        _cut(pixels, top, left, binning, work[1:3].ravel(), work[0].reshape(height, width))
        _smooth(work[0], 1, work[1])
        _smooth(work[1], width, now)
        _gradient(now, 1, mask, now_x)
        _gradient(now, width, mask, now_y)
        old, old_x, old_y, mean_x, mean_y = (
            state[tile, 0],
            state[tile, 1],
            state[tile, 2],
            state[tile, 3],
            state[tile, 4],
        )
        flow_x = flow_y = weight = change = total = slope_x = slope_y = np.float32(0)
        for i in range(now.size):
            mid_x, mid_y, step = half * (now_x[i] + old_x[i]), half * (now_y[i] + old_y[i]), mask[i] * (now[i] - old[i])
            probe_x, probe_y = mid_x - static * mean_x[i], mid_y - static * mean_y[i]
            flow_x, flow_y = flow_x - step * probe_x, flow_y - step * probe_y
            slope_x, slope_y, change, total = slope_x + probe_x, slope_y + probe_y, change + step * step, total + step
            # The product of two frames' gradients holds no noise.
            weight += now_x[i] * old_x[i] + now_y[i] * old_y[i] - static * (mean_x[i] * mid_x + mean_y[i] * mid_y)
        for i in range(now.size):
            old[i] = now[i]
        _remember(now_x, old_x, mean_x, step_size)
        _remember(now_y, old_y, mean_y, step_size)
        # A change in the tile's brightness is no motion.
        level = total / max((height - 2 * BORDER) * (width - 2 * BORDER), 1)
        out[tile, 0], out[tile, 1] = binning * (flow_x + level * slope_x), binning * (flow_y + level * slope_y)
        out[tile, 2], squared = weight / 2, squared + binning**2 * (change - level * total)
    return squared


@compiled
def _file_step(
    row: Floats,
    change: float,
    scale: float,
    memory: float,
    index: int,
    gap: int,
    length: int,
    recent: Floats,
    changes: Floats,
    whole: Floats,
) -> float:
    """Scale one step, and share it among the `gap` frames that it spans. Returns the updated scale."""
    scale += (max(row[:, 2].sum(), change / MAX_MSD, 1e-30) - scale) * memory
    for frame in range(index - gap + 1, index + 1):
        changes[frame % MAX_BINS] = change / scale / gap
        for tile in range(row.shape[0]):
            for part in range(3):
                value = row[tile, part] / (scale if tile < GRID**2 else 1) / (gap if part < 2 else 1)
                recent[frame % MAX_BINS, tile, part] = value
                whole[frame // length, tile, part] += value
    return scale


@compiled
def _remember(now: Floats, old: Floats, mean: Floats, rate: np.float32) -> None:
    for i in range(now.size):
        old[i] = now[i]
        mean[i] += rate * (now[i] - mean[i])


@compiled
def _cut(pixels: Pixels, top: int, left: int, binning: int, scratch: Floats, out: Floats) -> None:
    """Rows are summed before columns, since each of those loops can be vectorised."""
    height, width = out.shape
    rows, flat = out.ravel() if binning == 1 else scratch, out.ravel()
    source, length = pixels.ravel(), np.uint64(binning * width)
    for y in range(height):
        upper, target = np.uint64((top + binning * y) * pixels.shape[1] + left), np.uint64(y) * length
        lower, share = upper + np.uint64((binning - 1) * pixels.shape[1]), np.float32(binning - 1)
        for x in range(length):
            rows[target + x] = np.float32(source[upper + x]) + share * np.float32(source[lower + x])
    if binning == 2:
        for i in range(flat.size):
            flat[i] = scratch[2 * i] + scratch[2 * i + 1]


@compiled
def _smooth(image: Floats, stride: int, out: Floats) -> None:
    """By (1, 2, 1) along one axis of a flattened patch."""
    middle, after, target = image[stride:], image[2 * stride :], out[stride:]
    for i in range(after.size):
        target[i] = image[i] + middle[i] + middle[i] + after[i]


@compiled
def _gradient(image: Floats, stride: int, mask: Floats, out: Floats) -> None:
    """To fourth order, since a central difference would make the steps of small spots 20% too long."""
    before, after, last = image[stride:], image[3 * stride :], image[4 * stride :]
    target, kept = out[2 * stride :], mask[2 * stride :]
    for i in range(last.size):
        target[i] = kept[i] * (np.float32(2 / 3) * (after[i] - before[i]) - np.float32(1 / 12) * (last[i] - image[i]))
