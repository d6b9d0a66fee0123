"""Which earlier frames each new frame is paired with: log-spaced lags for a run of any length."""

from collections import deque

import numpy as np

DEPTH = 16  # frames kept per level
LEVELS = 15  # reaches a lag of 262,144 frames

# Level k keeps every 2^k-th frame. Frames are skipped, never averaged, so every lag is unbiased.
_LEVEL_LAGS = [(1, 2, 3, 4, 5, 6, 8), (10, 12, 16, 20, 24, 32)]
_LEVEL_LAGS += [(10 << k, 12 << k, 16 << k) for k in range(2, LEVELS)]
_SPACINGS = [1 << k for k in range(LEVELS)]

LAGS = np.array([lag for level in _LEVEL_LAGS for lag in level])
# These lags also get the directional sums that measure drift and anisotropy.
DIRECTIONAL_LAGS = np.array([4**k for k in range(10)])


class Ladder:
    """Pairs frames by their index, so a lost frame removes its own pairs and nothing else."""

    def __init__(self) -> None:
        self._levels: list[deque[int]] = [deque(maxlen=DEPTH) for _ in range(LEVELS)]

    def admit(self, index: int) -> list[int]:
        """Take in a frame later than all before it, and return the lags at which it has a partner."""
        due = []
        for kept, spacing, lags in zip(self._levels, _SPACINGS, _LEVEL_LAGS, strict=True):
            # A level whose frames are all out of reach starts again from this frame. Otherwise the
            # loss of every even frame would starve it for good.
            if kept and (gap := index - kept[-1]) % spacing and gap <= DEPTH * spacing:
                continue
            due += [lag for lag in lags if index - lag in kept]
            kept.append(index)
        return due

    def held(self) -> set[int]:
        """Indices of the frames that may still be paired."""
        return {index for kept in self._levels for index in kept}
