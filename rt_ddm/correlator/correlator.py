"""Batches frames and plans their pairs. A back end does the arithmetic, while the next batch is gathered."""

import heapq
import logging
from functools import cache
from typing import Any

import numpy as np

from rt_ddm.correlator.backend import Backend, MakeBackend
from rt_ddm.correlator.blocks import Blocks
from rt_ddm.correlator.ladder import DEPTH, LEVELS, Ladder
from rt_ddm.data.arrays import Pixels
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import BlockSums

# A batch shares one pass over the history. More frames gain little, and large ones would cost memory.
BATCH_FRAMES = 32
BATCH_PIXELS = 2**25
ZERO_SLOT = 0  # never written, so a frame's difference from it is the frame's power spectrum

logger = logging.getLogger(__name__)


class Correlator:
    """The sums do not depend on when `sums` is called, though it cuts a batch short."""

    def __init__(self, geometry: Geometry, backend: MakeBackend) -> None:
        self._batch = int(np.clip(BATCH_PIXELS // (geometry.height * geometry.width), 2, BATCH_FRAMES))
        slots = 1 + DEPTH * LEVELS + self._batch
        self._held_backend: Backend | None = backend(geometry, batch=self._batch, slots=slots)
        self.backend_in_use = self._held_backend.description
        self._final_sums: BlockSums | None = None  # once it is released
        self._blocks = Blocks(geometry)
        self._ladder = Ladder()
        self._free = list(range(1, slots))  # a heap: low slots are reused, and the rest never touched
        self._slot: dict[int, int] = {}  # by frame index
        self._staged: Pixels = np.zeros(0)
        self._latest: Pixels | None = None  # the last frame, where it was staged
        self._waiting: list[int] = []  # slots of the frames in this batch
        self._pairs: list[tuple[int, int, int, int]] = []  # index, lag, later slot, earlier slot

    def add(self, pixels: Pixels, index: int, *, new_segment: bool = False) -> None:
        """Copy in a frame. Indices rise from 0, and no pair reaches back across a new segment."""
        dtype = _staged_type(pixels.dtype)
        if dtype != self._staged.dtype:
            self._flush()
        while not self._blocks.has_room(index):
            self._flush()
            self._blocks.merge()
            self._backend.merge()
        if new_segment:
            self._ladder = Ladder()
        if not self._waiting:
            self._staged = self._backend.stage(dtype)
        self._latest = self._staged[len(self._waiting)]
        np.copyto(self._latest, pixels, casting="unsafe")
        slot = self._slot[index] = heapq.heappop(self._free)
        self._waiting.append(slot)
        self._pairs.append((index, 0, slot, ZERO_SLOT))
        self._pairs += [(index, lag, slot, self._slot[index - lag]) for lag in self._ladder.admit(index)]
        if len(self._waiting) == self._batch:
            self._flush()

    def repeats(self, pixels: Pixels) -> bool:
        """Whether this frame equals the last one added. One row usually settles it."""
        latest, dtype = self._latest, _staged_type(pixels.dtype)
        if latest is None or latest.dtype != dtype:
            return False
        middle = len(pixels) // 2
        return pixels[middle].astype(dtype).tobytes() == latest[middle].tobytes() and np.array_equal(
            pixels.astype(dtype), latest
        )

    def sums(self) -> BlockSums:
        if self._final_sums:
            return self._final_sums
        self._flush()
        return self._blocks.copy(self._backend.totals())

    def release(self) -> None:
        """Give back the memory of the history now, so that the next one has room. The sums can still be asked for."""
        if not (backend := self._held_backend):
            return
        try:
            self._final_sums = self.sums()
        except Exception:  # The memory of a back end that has failed is wanted back too.
            logger.warning("The last sums were lost with their back end.", exc_info=True)
        self._held_backend = None
        self._staged = np.zeros(0)
        self._latest = None
        backend.release()

    @property
    def _backend(self) -> Backend:
        if not self._held_backend:
            raise RuntimeError("This correlator has released its history. Start a new one.")
        return self._held_backend

    def _flush(self) -> None:
        if not self._waiting:
            return
        plan = np.array(self._pairs, np.int64)
        cells = self._blocks.book(plan[:, 0], plan[:, 1])
        self._backend.submit(np.array(self._waiting, np.int64), np.column_stack([plan[:, 2:], *cells]))
        self._waiting, self._pairs = [], []
        for spent in self._slot.keys() - self._ladder.held():
            heapq.heappush(self._free, self._slot.pop(spent))


@cache
def _staged_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(f"u{dtype.itemsize}" if dtype.kind == "u" and dtype.itemsize <= 2 else "f4")
