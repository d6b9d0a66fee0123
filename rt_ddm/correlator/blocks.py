"""Running sums per block of time. The blocks give the intervals and show a changing sample."""

import numpy as np

from rt_ddm.arrays import Floats, Ints
from rt_ddm.correlator import kernels
from rt_ddm.correlator.geometry import Geometry
from rt_ddm.correlator.ladder import DIRECTIONAL_LAGS, LAGS
from rt_ddm.snapshot import BlockSums

MAX_BLOCKS = 64  # neighbours merge when these are full, so a long run has 33 to 64


class Blocks:
    """A frame belongs to the block of its index, and a pair to the block of its midpoint."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._length = 1
        self._span = 0
        self._frames = np.zeros(MAX_BLOCKS, np.int64)
        self._brightness = np.zeros(MAX_BLOCKS)
        self._power = np.zeros((MAX_BLOCKS, geometry.rings))
        self._pairs = np.zeros((MAX_BLOCKS, LAGS.size), np.int64)
        self._brightness_change = np.zeros((MAX_BLOCKS, LAGS.size))
        self._differences = np.zeros((MAX_BLOCKS, LAGS.size, geometry.rings))
        self._directional = np.zeros((MAX_BLOCKS, DIRECTIONAL_LAGS.size, 4, geometry.directional_rings))

    def has_room(self, index: int) -> bool:
        return index < MAX_BLOCKS * self._length

    def merge(self) -> None:
        """Double the block length."""
        self._length *= 2
        for sums in (
            self._frames,
            self._brightness,
            self._power,
            self._pairs,
            self._brightness_change,
            self._differences,
            self._directional,
        ):
            sums[: MAX_BLOCKS // 2] = sums[0::2] + sums[1::2]
            sums[MAX_BLOCKS // 2 :] = 0

    def add_frames(self, index: Ints, brightness: Floats, power: Floats) -> None:
        block = index // self._length
        np.add.at(self._frames, block, 1)
        np.add.at(self._brightness, block, brightness)
        _add(self._power, block, power)
        self._span = int(index[-1]) + 1

    def add_pairs(self, index: Ints, lag: Ints, brightness_change: Floats, differences: Floats) -> None:
        cell = self._cell(index, lag, LAGS)
        np.add.at(self._pairs.reshape(-1), cell, 1)
        np.add.at(self._brightness_change.reshape(-1), cell, brightness_change)
        _add(self._differences.reshape(MAX_BLOCKS * LAGS.size, -1), cell, differences)

    def add_directional(self, index: Ints, lag: Ints, sums: Floats) -> None:
        cell = self._cell(index, lag, DIRECTIONAL_LAGS)
        _add(self._directional.reshape(MAX_BLOCKS * DIRECTIONAL_LAGS.size, -1), cell, sums)

    def _cell(self, index: Ints, lag: Ints, lags: Ints) -> Ints:
        """Flat (block, lag) position of the pairs that end at `index`."""
        return (2 * index - lag) // (2 * self._length) * lags.size + np.searchsorted(lags, lag)

    def copy(self) -> BlockSums:
        """The blocks in use, at the lags that have pairs."""
        used = np.arange(-(-self._span // self._length))
        seen = np.flatnonzero(self._pairs.any(axis=0))
        directional = np.flatnonzero(np.isin(DIRECTIONAL_LAGS, LAGS[seen]))
        return BlockSums(
            geometry=self._geometry,
            block_length=self._length,
            span=self._span,
            lags=LAGS[seen],
            directional_lags=DIRECTIONAL_LAGS[directional],
            frames=self._frames[used],
            brightness=self._brightness[used],
            power=self._power[used],
            pairs=self._pairs[np.ix_(used, seen)],
            brightness_change=self._brightness_change[np.ix_(used, seen)],
            differences=self._differences[np.ix_(used, seen)],
            directional=self._directional[np.ix_(used, directional)],
        )


def _add(totals: Floats, rows: Ints, values: Floats) -> None:
    kernels.add_rows(totals, rows, np.ascontiguousarray(values).reshape(rows.size, totals.shape[1]))
