"""Finds frames in which some rows were never written, as when a camera's packets are lost.

Such rows are blank, or still hold an earlier frame from the same buffer. Noise never repeats, so a noisy row that does
is stale. Short pieces of some rows stand for the frame, so that a good frame costs a few microseconds.
"""

from collections import deque

import numpy as np

from rt_ddm.data.arrays import Ints, Mask, Pixels

ROWS, COLUMNS = 32, 48  # at most, of the pixels that are compared
HISTORY = 128  # frames at least, as many as a camera has buffers
NOISE_FRAMES = 4  # before a frame, that show which of its rows are noisy
REVIEW_EVERY = 64  # frames, after which the noisy rows are chosen anew
MAX_CHANCE = 1e-12  # that the noise of a row repeats


class TornFrames:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = 0
        step, left = -(-shape[0] // ROWS), max(shape[1] - COLUMNS, 0) // 2
        self._chosen = np.s_[step // 2 :: step, left : left + COLUMNS]
        self._recent: deque[Pixels] = deque(maxlen=NOISE_FRAMES)
        self._watched: Ints | slice = slice(None)  # among the chosen rows
        self._newer: set[bytes] = set()
        self._older: set[bytes] = set()
        self._frames = 0

    def is_torn(self, pixels: Pixels, masked: Mask | None) -> bool:
        """Take in the next frame, and tell whether some of its rows are stale. Masked rows may well be blank."""
        sample = pixels[self._chosen].copy()
        rows = set(watched := _as_bytes(sample[self._watched]))
        repeats = len(watched) - len(rows - self._newer - self._older)
        is_suspect = 0 < repeats < len(watched)  # A whole frame that comes again is a film that loops.
        if (is_suspect or self._frames % REVIEW_EVERY == NOISE_FRAMES) and self._frames >= NOISE_FRAMES:
            noisy = self._noisy_rows(masked)
            self._watched = noisy if noisy.size < len(sample) else slice(None)
            if self._are_some_stale(sample[noisy]):
                self.count += 1
                return True
        self._recent.append(sample)
        self._newer |= rows
        self._frames += 1
        if self._frames % HISTORY == 0:
            self._older, self._newer = self._newer, set()
        return False

    def _noisy_rows(self, masked: Mask | None) -> Ints:
        """Return the rows that the last frames' noise would not let repeat by chance."""
        recent = np.array(self._recent)
        unchanged = np.mean(recent[1:] == recent[:-1], axis=(0, 2))
        is_noisy = unchanged ** recent.shape[2] < MAX_CHANCE
        is_noisy &= np.any(recent[-1] != recent[-1, :, :1], axis=1)  # A flat row may change as a whole.
        if masked is not None:
            is_noisy &= ~masked[self._chosen].all(axis=1)
        return np.flatnonzero(is_noisy)

    def _are_some_stale(self, sample: Pixels) -> bool:
        is_blank = np.all(sample == sample[:, :1], axis=1)
        is_old = np.array([row in self._newer or row in self._older for row in _as_bytes(sample)], bool)
        return bool(0 < np.count_nonzero(is_blank | is_old) < len(sample))


def _as_bytes(rows: Pixels) -> list[bytes]:
    return rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
