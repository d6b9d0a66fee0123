"""Frames that wait side by side in one array, until the back end takes them as a batch."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rt_ddm.backends.plain.memory import Memory
from rt_ddm.correlator.correlator import BATCH_FRAMES
from rt_ddm.data.arrays import Pixels

BATCH_BYTES = 64 << 20


class Slot(NamedTuple):
    """Where a frame already lies in one of the back end's staging arrays, and stays for as long as it waits."""

    array: Pixels
    row: int


class Stage:
    def __init__(self) -> None:
        self.waiting = 0  # frames
        self.is_full = False
        self._own: Pixels = np.zeros(0)  # for the frames that have no slot
        self._array = self._own  # in which the waiting frames lie
        self._first = 0  # their first row
        self._most = 0

    @property
    def slots_in_use(self) -> int:
        return 0 if self._array is self._own else self.waiting

    def can_add(self, pixels: Pixels, slot: Slot | None) -> bool:
        """Tell whether this frame can join those that wait."""
        if not self.waiting:
            return True
        if slot and _is_staged_type(slot.array):
            return slot.array is self._array and slot.row == self._first + self.waiting
        return self._array is self._own and self._is_own_kind(pixels)

    def add(self, pixels: Pixels, slot: Slot | None, memory: Memory) -> None:
        """Let a frame wait in its slot, or else copy it."""
        is_lent = slot and _is_staged_type(slot.array)
        if not self.waiting:
            dtype = _staged_type(pixels.dtype)
            self._most = min(max(BATCH_BYTES // (pixels.size * dtype.itemsize), 2), BATCH_FRAMES)
            if not (is_lent or self._is_own_kind(pixels)):
                self._own = memory.staging_array((self._most, *pixels.shape), dtype)
            self._array, self._first = slot if slot and is_lent else (self._own, 0)
        if not is_lent:
            self._copy(pixels)
        self.waiting += 1
        self.is_full = self.waiting == self._most

    def take(self) -> Pixels:
        """Return the frames that wait. They are valid until the next is added."""
        frames = self._array[self._first : self._first + self.waiting]
        self._array = self._own
        self.waiting = 0
        self.is_full = False
        return frames

    def _is_own_kind(self, pixels: Pixels) -> bool:
        return self._own.shape[1:] == pixels.shape and self._own.dtype == _staged_type(pixels.dtype)

    def _copy(self, pixels: Pixels) -> None:
        if pixels.itemsize <= 4:
            self._own[self.waiting] = pixels
            return
        with np.errstate(over="ignore", invalid="ignore"):  # What single precision cannot hold counts as missing.
            self._own[self.waiting] = pixels


def _is_staged_type(array: Pixels) -> bool:
    return array.dtype == _staged_type(array.dtype)


@cache
def _staged_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(f"u{dtype.itemsize}" if dtype.kind == "u" and dtype.itemsize <= 2 else "f4")
