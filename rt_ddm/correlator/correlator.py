"""Batches frames, plans their pairs, and books the back end's ring sums into time blocks."""

import heapq

import numpy as np
import psutil

from rt_ddm.arrays import Pixels
from rt_ddm.correlator.blocks import Blocks
from rt_ddm.correlator.cpu import CpuBackend
from rt_ddm.correlator.geometry import Geometry
from rt_ddm.correlator.ladder import DEPTH, DIRECTIONAL_LAGS, LEVELS, Ladder
from rt_ddm.errors import InputError
from rt_ddm.snapshot import BlockSums

# A batch shares one pass over the history. More frames gain little, and large ones would cost memory.
BATCH_FRAMES = 16
BATCH_PIXELS = 2**25
ZERO_SLOT = 0  # never written, so a frame's difference from it is the frame's power spectrum


class Correlator:
    """The sums do not depend on when `sums` is called, though it cuts a batch short."""

    def __init__(self, geometry: Geometry, backend: str = 'cpu') -> None:
        self.backend = 'cpu'
        self._batch = int(np.clip(BATCH_PIXELS // (geometry.height * geometry.width), 2, BATCH_FRAMES))
        slots = 1 + DEPTH * LEVELS + self._batch
        _check_memory(geometry, slots, self._batch)
        self._backend = CpuBackend(geometry, batch=self._batch, slots=slots)
        self._blocks = Blocks(geometry)
        self._ladder = Ladder()
        self._free = list(range(1, slots))  # a heap: low slots are reused, and the rest never touched
        self._slot: dict[int, int] = {}  # by frame index
        self._brightness = np.zeros(slots)
        self._waiting: list[int] = []  # indices of the frames in this batch
        self._pairs: list[tuple[int, int, int, int]] = []  # index, lag, later slot, earlier slot

    def add(self, pixels: Pixels, index: int, *, new_segment: bool = False) -> None:
        """Copy in a frame. Indices rise from 0, and no pair reaches back across a new segment."""
        while not self._blocks.has_room(index):
            self._flush()
            self._blocks.merge()
        if new_segment:
            self._ladder = Ladder()
        self._backend.load(len(self._waiting), pixels)
        slot = self._slot[index] = heapq.heappop(self._free)
        self._waiting.append(index)
        self._pairs += [(index, lag, slot, self._slot[index - lag]) for lag in self._ladder.admit(index)]
        if len(self._waiting) == self._batch:
            self._flush()

    def sums(self) -> BlockSums:
        self._flush()
        return self._blocks.copy()

    def _flush(self) -> None:
        if not self._waiting:
            return
        slots = [self._slot[index] for index in self._waiting]
        self._brightness[slots] = self._backend.transform(slots)

        plan = np.array(self._pairs, np.int64).reshape(-1, 4)
        index, lag, pairs = plan[:, 0], plan[:, 1], plan[:, 2:]
        directed = (lag[:, None] == DIRECTIONAL_LAGS).any(axis=1)
        with_zero = np.array([(slot, ZERO_SLOT) for slot in slots], np.int64)
        plain, directional = self._backend.reduce(np.concatenate([with_zero, pairs]), pairs[directed])

        change = (self._brightness[pairs[:, 0]] - self._brightness[pairs[:, 1]]) ** 2
        self._blocks.add_frames(np.array(self._waiting), self._brightness[slots], plain[: len(slots)])
        self._blocks.add_pairs(index, lag, change, plain[len(slots) :])
        self._blocks.add_directional(index[directed], lag[directed], directional)

        self._waiting, self._pairs = [], []
        for spent in self._slot.keys() - self._ladder.held():
            heapq.heappush(self._free, self._slot.pop(spent))


def _check_memory(geometry: Geometry, slots: int, batch: int) -> None:
    pixels = geometry.height * geometry.width
    modes = np.pi / 2 * geometry.rings**2 * pixels / min(geometry.height, geometry.width) ** 2
    needed = 8 * modes * slots + 4 * pixels * batch
    available = psutil.virtual_memory().available
    if needed > available:
        raise InputError(
            f"Frames of {geometry.width} x {geometry.height} px need {needed / 1e9:.1f} GB for their "
            f"history, and {available / 1e9:.1f} GB is free. Crop them with --roi or shrink them with --bin."
        )
