"""What is kept of a whole run to show how it changes. Both parts stay small however long it is."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats, Ints

CURVES = ("msd", "storage_modulus", "loss_modulus")
ANSWERS = ("exponent", "diffusion")


@dataclass(frozen=True)
class ThinnedModes:
    """A few Fourier modes of evenly thinned frames, for the two-time map."""

    frames: Ints  # (times,)
    q: Floats  # (rings,), rad/px
    ring: Ints  # (modes,)
    modes: Floats  # (times, modes, 2), real and imaginary


@dataclass(frozen=True)
class Stretches:
    """The answers of each stretch of a run, in px and frames. The last axis holds the value and its two bounds.

    Moduli are for a temperature and a radius of 1, at the frequency 1 / lag. NaN is "cannot tell".
    """

    first: Ints  # (stretches,), the frame at which each starts
    middle: Floats  # (stretches,)
    lags: Floats  # (lags,)
    curves: Floats  # (stretches, lags, len(CURVES), 3)
    answers: Floats  # (stretches, len(ANSWERS), 3)

    def followed_by(self, later: "Stretches") -> "Stretches":
        """An earlier fit of the same stretch gives way."""
        kept, lags = self.first < later.first[0], np.union1d(self.lags, later.lags)
        count = np.count_nonzero(kept)
        curves = np.full((count + later.first.size, lags.size, *self.curves.shape[2:]), np.nan)
        curves[:count, np.searchsorted(lags, self.lags)] = self.curves[kept]
        curves[count:, np.searchsorted(lags, later.lags)] = later.curves
        first, middle = np.append(self.first[kept], later.first), np.append(self.middle[kept], later.middle)
        return Stretches(first, middle, lags, curves, np.concatenate([self.answers[kept], later.answers]))
