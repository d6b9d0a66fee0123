"""Finds frames in which some rows were never written, as when a camera's packets are lost.

Such rows are blank, or still hold an earlier frame from the same buffer. Noise never repeats, so a noisy row that does
is stale. Short pieces of some rows stand for the frame, so that a good frame costs a few microseconds.
"""

import numpy as np

from rt_ddm.data.arrays import Floats, Mask, Pixels, compiled

ROWS, COLUMNS = 32, 48  # at most, of the pixels that are compared
HISTORY = 128  # frames, as many as a camera has buffers
NOISE_FRAMES = 4  # before a frame, that show which of its rows are noisy
MAX_CHANCE = 1e-9  # that the noise of a row repeats


class TornFrames:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = 0
        step, left = -(-shape[0] // ROWS), max(shape[1] - COLUMNS, 0) // 2
        self._chosen = np.s_[step // 2 :: step, left : left + COLUMNS]
        rows, columns = np.empty(shape, bool)[self._chosen].shape
        self._samples = np.zeros((NOISE_FRAMES + 1, rows, columns), np.float32)
        self._weights = np.rint(2**31 * np.random.default_rng(0).random(columns))
        self._checksums = np.zeros((rows, HISTORY))
        self._is_stale = np.zeros(rows, bool)
        self._frames = 0  # that were whole

    def is_torn(self, pixels: Pixels, masked: Mask | None) -> bool:
        """Take in the next frame, and tell whether some of its rows are stale. Masked rows may well be blank."""
        self._samples[self._frames % len(self._samples)] = pixels[self._chosen]
        place = (self._frames + self.count) % HISTORY  # A torn frame's good rows may come again too.
        stale = _stale_rows(self._samples, self._frames, self._weights, self._checksums, place, self._is_stale)
        if stale and masked is not None:
            stale = int(np.sum(self._is_stale & ~masked[self._chosen].all(axis=1)))
        self.count += stale > 0
        self._frames += stale == 0
        return bool(stale)


def warm_up_torn_frames() -> None:
    """Compile or load the kernel now, so that no camera waits for it."""
    TornFrames((16, 16)).is_torn(np.zeros((16, 16)), None)


@compiled
def _stale_rows(samples: Floats, frame: int, weights: Floats, checksums: Floats, place: int, is_stale: Mask) -> int:
    """Mark and count the noisy rows that are blank or repeat an earlier frame's. If all do, it is a film that loops."""
    depth, rows, columns = samples.shape
    sample = samples[frame % depth]
    for row in range(rows):
        checksum = 0.0
        differing = 0
        for column in range(columns):
            checksum += weights[column] * sample[row, column]
            differing += sample[row, column] != sample[row, 0]
        repeats = 0
        for earlier in range(HISTORY):
            repeats += checksums[row, earlier] == checksum
        checksums[row, place] = checksum
        is_stale[row] = repeats > 0 or differing == 0
    if frame < NOISE_FRAMES or is_stale.all():
        return 0
    for row in range(rows):
        if is_stale[row]:
            alike = 0  # pixels that equal the last frame's or their neighbour, as noise would not let them
            for back in range(1, NOISE_FRAMES):
                later, before = samples[(frame - back) % depth, row], samples[(frame - back - 1) % depth, row]
                for column in range(columns):
                    alike += later[column] == before[column] or later[column] == later[column - 1]
            is_stale[row] = (alike / (NOISE_FRAMES - 1) / columns) ** columns < MAX_CHANCE
    return int(is_stale.sum())
