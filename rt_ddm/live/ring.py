"""The ring buffer between the source's thread and the correlator's."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from rt_ddm.correlator.correlator import BATCH_FRAMES
from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame
from rt_ddm.intake.stage import Slot

RING_BYTES = 256 << 20
MIN_FRAMES, MAX_FRAMES = 8, 4096
PATIENT_FRAMES = 2 * BATCH_FRAMES  # A source that can wait gains nothing from a longer queue.


class RingBuffer:
    """For one writer and one reader. Its memory is allocated once, to fit the first frame.

    It is a staging array of the back end, which takes the frames from where they lie.
    """

    def __init__(self, staging_array: Callable[[tuple[int, ...], DTypeLike], Pixels] = np.empty) -> None:
        self.lost = 0  # frames dropped since the last one that was kept
        self._lost_a_break = False  # whether one of those was the first after a break
        self._staging_array = staging_array
        self._slots: Pixels | None = None
        self._queue: deque[tuple[Frame, Slot | None]] = deque()
        self._written = 0
        self._first_in_use = 0  # counted like `_written`
        self._closed = False
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._queue)

    def put(self, frame: Frame, *, wait: bool) -> None:
        """Copy a frame in. When the ring is full, wait for room, or else drop the frame."""
        pixels = frame.pixels
        if self._slots is None:
            size = PATIENT_FRAMES if wait else MAX_FRAMES
            size = max(min(RING_BYTES // max(pixels.nbytes, 1), size), MIN_FRAMES)
            self._slots = self._staging_array((size, *pixels.shape), pixels.dtype)
        size = len(self._slots)
        with self._changed:
            if wait:
                self._changed.wait_for(lambda: self._written - self._first_in_use < size or self._closed)
            # Dropping goes on until half the ring is free. Frames then come in long runs, and keep their pairs.
            if self._written - self._first_in_use >= (size // 2 if self.lost else size):
                self.lost += 1 + frame.lost_before
                self._lost_a_break |= frame.after_break
                return
        slot: Slot | None = Slot(self._slots, self._written % size)
        kept = self._slots[self._written % size]
        if (kept.shape, kept.dtype) == (pixels.shape, pixels.dtype):
            np.copyto(kept, pixels)
        else:
            kept, slot = pixels.copy(), None
        with self._changed:
            lost_before = frame.lost_before + self.lost
            after_break = frame.after_break or self._lost_a_break
            self._queue.append((replace(frame, pixels=kept, lost_before=lost_before, after_break=after_break), slot))
            self._written += 1
            self.lost = 0
            self._lost_a_break = False
            self._changed.notify()

    def take(self, timeout: float) -> tuple[Frame, Slot | None] | None:
        """Return the oldest frame, and its slot, which it keeps until `release`."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._closed, timeout)
            return self._queue.popleft() if self._queue else None

    def release(self, *, keeping: int = 0) -> None:
        """Free the slots of the frames that were taken, but for the last few."""
        with self._changed:
            self._first_in_use = max(self._written - len(self._queue) - keeping, 0)
            self._changed.notify()

    def close(self) -> None:
        """Nobody waits any more."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    @property
    def is_spent(self) -> bool:
        return self._closed and not self._queue
