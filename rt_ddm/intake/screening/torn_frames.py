"""Finds frames in which some rows were never written, as when a camera's packets are lost.

Such rows are blank, or still hold an earlier frame from the same buffer. Noise never repeats, so a row that does is
stale. A few pixels of some rows stand for the frame, so that a good frame costs a few microseconds.
"""

import numpy as np

from rt_ddm.data.arrays import Mask, Pixels

ROWS, COLUMNS = 48, 24  # at least, of the pixels that are compared, where the frame has as many
HISTORY = 128  # frames, as many as a camera has buffers
NOISE_FRAMES = 4  # before a frame, that show which of its rows are noisy
MIN_FRESH = 0.6  # of the pixels, that must differ between two frames for noise to tell them apart


class TornFrames:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = 0
        rows, columns = max(shape[0] // ROWS, 1), max(shape[1] // COLUMNS, 1)
        self._chosen = np.s_[rows // 2 :: rows, columns // 2 :: columns]
        height, width = np.empty(shape, bool)[self._chosen].shape
        self._weights = np.random.default_rng(0).integers(1 << 16, 1 << 20, width).astype(np.float64)
        # The last place stands for a buffer that was cleared, to whatever value each of the frame's rows begins with.
        self._samples = np.zeros((HISTORY + 1, height, width))
        self._sums = np.zeros((HISTORY + 1, height))
        self._frames = 0

    def is_torn(self, pixels: Pixels, masked: Mask | None) -> bool:
        """Take in the next frame, and tell whether some of its rows are stale. Masked rows may well be blank."""
        place = self._frames % HISTORY
        sample = self._samples[place]
        sample[...] = pixels[self._chosen]
        sums = sample.dot(self._weights)
        self._samples[HISTORY] = sample[:, :1]
        self._sums[HISTORY] = self._samples[HISTORY].dot(self._weights)
        self._sums[place] = np.nan
        repeats = self._sums == sums
        if masked is not None:
            repeats &= ~masked[self._chosen].all(axis=1)
        is_torn = bool(np.count_nonzero(repeats)) and self._frames >= NOISE_FRAMES and self._are_stale(repeats, place)
        self._sums[place] = sums
        self._frames += 1
        self.count += is_torn
        return is_torn

    def _are_stale(self, repeats: Mask, place: int) -> bool:
        """Tell whether rows repeat that noise should have changed, in a frame whose other rows it has changed."""
        recent = self._samples[(place - np.arange(1, NOISE_FRAMES + 1)) % HISTORY]
        is_noisy = np.mean(recent[1:] != recent[:-1], axis=(0, 2)) > MIN_FRESH
        frames, rows = np.nonzero(repeats)  # Their sums agree, which chance brings about now and then.
        is_equal = np.all(self._samples[frames, rows] == self._samples[place, rows], axis=1)
        repeats[frames, rows] = is_equal & is_noisy[rows]
        if not repeats.any():
            return False
        source = repeats.sum(axis=1).argmax()
        others = is_noisy & ~repeats[source]
        # A whole frame that comes again is a film that loops.
        return bool(others.any() and np.mean(self._samples[place, others] != self._samples[source, others]) > MIN_FRESH)
