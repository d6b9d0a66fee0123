"""The ring buffer between the source's thread and the correlator's."""

import threading
from collections import deque
from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame

RING_BYTES = 256 << 20
MIN_FRAMES, MAX_FRAMES = 8, 4096
# A source that can wait gains nothing from a long queue, but for a preview that moves while the kernels are compiled.
PATIENT_FRAMES, PATIENT_BYTES = 32, 16 << 20


class RingBuffer:
    """For one writer and one reader. Its memory is allocated once, to fit the first frame."""

    def __init__(self) -> None:
        self.lost = 0  # frames dropped since the last one that was kept
        self._lost_a_break = False  # whether one of those was the first after a break
        self._slots: Pixels | None = None
        self._queue: deque[Frame] = deque()
        self._written = 0
        self._closed = False
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._queue)

    def put(self, frame: Frame, *, wait: bool) -> None:
        """Copy a frame in. When the ring is full, wait for room, or else drop the frame."""
        pixels = frame.pixels
        if self._slots is None:
            size = max(PATIENT_FRAMES, PATIENT_BYTES // max(pixels.nbytes, 1)) if wait else MAX_FRAMES
            size = max(min(RING_BYTES // max(pixels.nbytes, 1), size, MAX_FRAMES), MIN_FRAMES)
            self._slots = np.empty((size, *pixels.shape), pixels.dtype)
        size = len(self._slots)
        with self._changed:
            if wait:
                self._changed.wait_for(lambda: len(self) < size or self._closed)
            # Dropping goes on until half the ring is free. Frames then come in long runs, and keep their pairs.
            if len(self) >= (size // 2 if self.lost else size):
                self.lost += 1 + frame.lost_before
                self._lost_a_break |= frame.after_break
                return
        slot = self._slots[self._written % size]
        if (slot.shape, slot.dtype) == (pixels.shape, pixels.dtype):
            np.copyto(slot, pixels)
        else:
            slot = pixels.copy()
        with self._changed:
            lost_before = frame.lost_before + self.lost
            after_break = frame.after_break or self._lost_a_break
            self._queue.append(replace(frame, pixels=slot, lost_before=lost_before, after_break=after_break))
            self._written += 1
            self.lost = 0
            self._lost_a_break = False
            self._changed.notify()

    def peek(self, timeout: float) -> Frame | None:
        """The oldest frame. It keeps its slot until `release`."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._closed, timeout)
            return self._queue[0] if self._queue else None

    def release(self) -> None:
        with self._changed:
            self._queue.popleft()
            self._changed.notify()

    def close(self) -> None:
        """Nobody waits any more."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    @property
    def is_spent(self) -> bool:
        return self._closed and not self._queue
