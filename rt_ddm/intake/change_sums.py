"""Gathers the sums of `data/local_change.py` from every eighth frame, on the host for both back ends.

A large frame is visited one patch at a time, which bounds the cost and brings in new probes as the run goes on. Where
more pairs would add little, as in a liquid or after enough of them, only every sixteenth is taken.
"""

from itertools import cycle

import numpy as np

from rt_ddm.data.arrays import Floats, Pixels
from rt_ddm.data.local_change import GRID, LAG, SCALES, LocalChange, passed_noise, variance_from_steps
from rt_ddm.intake.change_kernels import SQUARE_PIXEL, add_frame

MAX_SIDE = 256  # px, of a patch
VISIT = 32  # pairs, before the next patch's turn
MEMORY = 16  # pairs, over which the weight is a running mean. Probes that drift must not outrun it.
MAX_BLOCKS = 16
REST = 16 * LAG  # frames between pairs, where more would add little
SMALL_ERROR = 0.015  # from the few steps and the noise, beside the errors that more pairs do not shrink
MAX_PAIRS = 512  # to wait for that
BY_CHANCE = 1.5  # the correlation between frames of noise, times the root of their pixels
LARGE_FALL = 0.4  # of f at the image's lag. The decay itself then shows the size of the steps.
ABOVE_NOISE = 4.0  # the squared change over that of white noise, at which it is motion even if the camera smooths


class ChangeSums:
    def __init__(self, shape: tuple[int, int]) -> None:
        size = (min(shape[0], MAX_SIDE), min(shape[1], MAX_SIDE))
        patches = _patches(shape, size)
        self._patches = cycle(patches)
        self._patch = next(self._patches)
        self._has_one_patch = len(patches) == 1
        self._images = _Images(size)
        self._last = -REST  # the index of the last frame that was taken
        self._gap = LAG  # frames from that to the next one that is wanted
        self._is_unbroken = False  # since that frame
        self._seen = 0  # pairs of this patch
        self._has_enough = False
        self._squares = np.zeros((SCALES, 2))  # of the differences and of the sums of all pairs
        self._length = 4 * LAG
        self._pairs = np.zeros(MAX_BLOCKS, np.int64)
        self._noise = np.zeros(MAX_BLOCKS)
        self._tiles = np.zeros((MAX_BLOCKS, SCALES, 2, GRID**2))
        self._everywhere = np.zeros((MAX_BLOCKS, SCALES, 3))

    def add(self, pixels: Pixels, index: int, *, new_segment: bool) -> None:
        self._is_unbroken &= not new_segment
        if index < self._last + self._gap:
            return
        if index // self._length != self._block:
            self._close_block(index)
        is_pair = self._is_unbroken and index == self._last + LAG
        self._last = index
        self._gap = LAG
        self._is_unbroken = True
        noise = self._images.add(pixels[self._patch], memory=is_pair / min(max(self._seen, 1), MEMORY))
        if not is_pair:
            return
        self._seen += 1
        if self._seen > 2:  # The first two have no weight yet.
            self._pairs[self._block] += 1
            self._noise[self._block] += noise
            self._everywhere[self._block] += self._images.of_pair[:, :3]
            self._squares += self._images.of_pair[:, 3:]
            self._gap = REST if self._has_enough or self._has_fallen(noise) else LAG
        if self._seen == VISIT and not self._has_one_patch:
            self._patch = next(self._patches)
            self._seen = 0
            self._images.forget_changes()
            self._images.add(pixels[self._patch], memory=0.0)

    def sums(self) -> LocalChange:
        tiles = self._tiles.copy()
        tiles[self._block] += self._images.in_tiles()
        used = slice(self._block + 1)
        change, gradient = np.moveaxis(tiles[used], 2, 0)
        everywhere = self._everywhere[used].copy()
        everywhere[..., 1] /= SQUARE_PIXEL
        gradient /= SQUARE_PIXEL[:, None]
        pairs = self._pairs[used].copy()
        return LocalChange(self._length, pairs, self._noise[used].copy(), change, gradient, everywhere)

    @property
    def _block(self) -> int:
        return max(self._last, 0) // self._length

    def _has_fallen(self, noise: float) -> bool:
        """Tell whether the last pair has lost much of its likeness at the middle scale, by more than its noise."""
        difference, total = self._images.of_pair[1, 3:].tolist()
        of_noise = noise * passed_noise()[1, 0]
        is_motion = difference > ABOVE_NOISE * of_noise
        return bool(is_motion and 2 * (difference - of_noise) > LARGE_FALL * (difference + total - 2 * of_noise))

    def _close_block(self, next_index: int) -> None:
        self._tiles[self._block] += self._images.in_tiles()
        self._images.forget_sums()
        while next_index >= MAX_BLOCKS * self._length:
            for sums in (self._pairs, self._noise, self._tiles, self._everywhere):
                sums[: MAX_BLOCKS // 2] = sums[0::2] + sums[1::2]
                sums[MAX_BLOCKS // 2 :] = 0
            self._length *= 2
        self._has_enough = self._is_precise() or self._is_all_noise()

    def _is_precise(self) -> bool:
        pairs = int(self._pairs.sum())
        change = self._tiles[:, :, 0].sum(axis=0)
        total = change.sum(axis=1).clip(1e-30)
        variance = variance_from_steps(self._everywhere[:, :, 0].sum(axis=0) / total, max(pairs, 1))
        is_small = variance * np.sum(change**2, axis=1) < (SMALL_ERROR * total) ** 2
        return pairs >= MAX_PAIRS or bool(np.any(is_small & change.any(axis=1)))

    def _is_all_noise(self) -> bool:
        """Tell whether nothing lasts from one frame of a pair to the other, so that there is nothing to tell apart."""
        difference, total = self._squares.T
        is_chance = (total - difference) * np.sqrt(self._images.pixels) <= BY_CHANCE * (total + difference)
        return bool(self._pairs.sum() >= MEMORY / 2 and is_chance.all())


class _Images:
    """The filtered images of one patch, at each scale."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._image = np.zeros(size, np.float32)
        rows = np.zeros((4, size[1] + 1), np.float32)
        self._turn = 0
        self._shapes: list[tuple[int, int]] = []
        for scale in range(SCALES):
            size = _halved(size)
            is_kept = scale == 0 or min(size) - 2 >= GRID
            self._shapes.append((size[0] - 2, size[1] - 2) if is_kept else (0, 0))
        self._room = (tuple(np.zeros((3, y + 2, x + 2), np.float32) for y, x in self._shapes), rows)
        self._changes = self._flat_images(2)
        self._sums = self._flat_images(2)
        grain = np.zeros(((self._shapes[0][0] + 1) // 2, self._shapes[0][1]), np.float32)
        self._kept = (self._flat_images(2, 4), self._changes, grain, np.zeros(2))
        self._in_tile = [(_in_tile(y), _in_tile(x).T.copy()) for y, x in self._shapes]
        self.pixels = np.prod(self._shapes, axis=1)
        self.of_pair = np.zeros((SCALES, 5))

    def add(self, pixels: Pixels, memory: float) -> float:
        """Take a frame, as `add_frame` does."""
        np.copyto(self._image, pixels, casting="unsafe")
        self._turn = 1 - self._turn
        return add_frame(self._image, self._room, self._kept, self._turn, memory, self._sums, self.of_pair)

    def in_tiles(self) -> Floats:
        """Return the sums of each tile: (scales, 2, tiles)."""
        parts = zip(self._in_tile, self._sums, self._shapes, strict=True)
        tiles = [rows @ sums.reshape(2, *shape) @ columns for (rows, columns), sums, shape in parts]
        return np.reshape(tiles, (SCALES, 2, GRID**2))

    def forget_sums(self) -> None:
        for sums in self._sums:
            sums.fill(0)

    def forget_changes(self) -> None:
        for changes in self._changes:
            changes.fill(0)

    def _flat_images(self, *count: int) -> tuple[Floats, ...]:
        return tuple(np.zeros((*count, y * x), np.float32) for y, x in self._shapes)


def _in_tile(side: int) -> Floats:
    """Return the matrix (tiles, pixels) that adds up each tile along one side."""
    return (np.arange(side) * GRID // max(side, 1) == np.arange(GRID)[:, None]).astype(np.float32)


def warm_up_change_sums() -> None:
    """Compile or load the kernels now, so that no camera waits for them."""
    sums = ChangeSums((32, 32))
    for index in (0, LAG):
        sums.add(np.zeros((32, 32)), index, new_segment=False)


def _halved(size: tuple[int, int]) -> tuple[int, int]:
    """Return the size that is left by a filter of five pixels, at every second place."""
    return (size[0] - 3) // 2, (size[1] - 3) // 2


def _patches(shape: tuple[int, int], size: tuple[int, int]) -> list[tuple[slice, slice]]:
    """Return patches that spread evenly over the frame, from its middle outwards."""
    corners = []
    for side, part in zip(shape, size, strict=True):
        count = round(side / part)
        corners.append(np.clip((np.arange(count) + 0.5) * side / count - part / 2, 0, side - part).astype(int))
    middle = np.subtract(shape, size) / 2
    ordered = sorted(((y, x) for y in corners[0] for x in corners[1]), key=lambda one: np.hypot(*(one - middle)))
    return [(slice(y, y + size[0]), slice(x, x + size[1])) for y, x in ordered]
