"""Running sums per block of time. The blocks give the intervals and show a changing sample."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rt_ddm.correlator.ladder import DIRECTIONAL_LAGS, LAGS
from rt_ddm.data.arrays import Ints
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import BlockSums

MAX_BLOCKS = 64  # neighbours merge when these are full, so a long run has 33 to 64
_DIRECTIONAL_RUNG = np.where(np.isin(LAGS, DIRECTIONAL_LAGS), DIRECTIONAL_LAGS.searchsorted(LAGS), -1)


class Totals(NamedTuple):
    """float64 arrays, on the host or on a device. A cell is a (block, lag), flattened."""

    brightness: Any  # (cells,)
    plain: Any  # (rings, cells)
    directional: Any  # (directional rings, directional cells, 4)

    @classmethod
    def zeros(cls, geometry: Geometry, zeros: Callable[..., Any]) -> "Totals":
        cells, directional_cells = MAX_BLOCKS * LAGS.size, MAX_BLOCKS * DIRECTIONAL_LAGS.size
        shapes = (cells,), (geometry.rings, cells), (geometry.directional_rings, directional_cells, 4)
        return cls(*(zeros(shape, np.float64) for shape in shapes))

    def merge(self) -> None:
        for sums, rows in zip(self, (1, len(self.plain), len(self.directional)), strict=True):
            _merge(sums.reshape(rows, MAX_BLOCKS, -1))


class Blocks:
    """A frame belongs to the block of its index, and a pair to the block of its midpoint."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._length = 1
        self._span = 0
        self._counts = np.zeros((MAX_BLOCKS, LAGS.size), np.int64)

    @property
    def end(self) -> int:
        """The first index for which there is no block."""
        return MAX_BLOCKS * self._length

    def merge(self) -> None:
        """Double the block length."""
        self._length *= 2
        _merge(self._counts[None])

    def book(self, index: Ints, rung: Ints) -> tuple[Ints, Ints]:
        """Count the pairs that end at `index`. Returns their cells, and their directional cells or -1."""
        block = (2 * index - LAGS[rung]) // (2 * self._length)
        cell = block * LAGS.size + rung
        np.add.at(self._counts.reshape(-1), cell, 1)
        self._span = int(index[-1]) + 1
        directional = _DIRECTIONAL_RUNG[rung]
        return cell, np.where(directional < 0, -1, block * DIRECTIONAL_LAGS.size + directional)

    def copy(self, totals: Totals) -> BlockSums:
        """The blocks in use, at the lags that have pairs."""
        used = -(-self._span // self._length)
        seen = 1 + np.flatnonzero(self._counts[:, 1:].any(axis=0))
        directed = np.flatnonzero(np.isin(DIRECTIONAL_LAGS, LAGS[seen]))
        brightness = totals.brightness.reshape(MAX_BLOCKS, -1)[:used]
        first_cells = np.arange(used) * LAGS.size
        directional = totals.directional.reshape(len(totals.directional), MAX_BLOCKS, -1, 4)[:, :used]
        return BlockSums(
            geometry=self._geometry,
            block_length=self._length,
            span=self._span,
            lags=LAGS[seen],
            directional_lags=DIRECTIONAL_LAGS[directed],
            frames=self._counts[:used, 0].copy(),
            brightness=brightness[:, 0].copy(),
            power=np.ascontiguousarray(totals.plain.T[first_cells]),
            pairs=np.ascontiguousarray(self._counts[:used, seen]),
            brightness_change=np.ascontiguousarray(brightness[:, seen]),
            differences=np.ascontiguousarray(totals.plain.T[first_cells[:, None] + seen]),
            directional=np.ascontiguousarray(directional[:, :, directed].transpose(1, 2, 3, 0)),
        )


def _merge(sums: Any) -> None:
    """Along axis 1, in place."""
    sums[:, : MAX_BLOCKS // 2] = sums[:, 0::2] + sums[:, 1::2]
    sums[:, MAX_BLOCKS // 2 :] = 0
