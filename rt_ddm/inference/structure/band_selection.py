"""Chooses the bands that carry motion."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.inference.numerics.budget import CLEAR_SIGMAS
from rt_ddm.inference.structure.structure_function import Observed

MIN_BANDS = 4  # two in each half, so that low and high q can be compared
# Of the first lag's D. A small rise is at the mercy of faults in the noise floor, so it counts only if none is large.
MIN_RISE = (0.02, 0.1)
NEIGHBOURS = 9
TOP_SHARE = 0.2  # the bands in this share of the q range, at its top, stand for the noise
# Compression makes noise rise with lag too. A band must rise this much more than the top bands do,
ABOVE_NOISE = 3.0
STRONG_SHARE = 0.02  # or by this share of the largest rise, since the top bands may hold signal.


def top_bands(q: Floats) -> Mask:
    return q >= (1 - TOP_SHARE) * q[-1]


def first_lag_at_high_q(observed: Observed) -> float:
    """Return the mean of D at the first lag over the top bands, in counts^2. It is B if nothing moves there."""
    return float(observed.value[0, top_bands(observed.q)].mean())


def moving_bands(observed: Observed, allowed: Mask) -> Mask:
    """Return the allowed bands in which D rises with lag, clearly and by more than the noise does."""
    value = observed.value
    variance = observed.relative_variance(1.0, 1.0)
    late = observed.lags >= min(observed.lags[-1] / 4, 100 * observed.lags[0])
    late[0] = False
    rise = value[late].mean(axis=0) - value[0]
    error = np.abs(value[0]) * np.sqrt(variance[0] + variance[late].mean(axis=0))
    of_noise = min(ABOVE_NOISE * np.median(rise[top_bands(observed.q)]), STRONG_SHARE * rise[allowed].max(initial=0))
    # A faint sample rises a little in each of many neighbouring bands. Their median is that much better known.
    sigmas = rise / np.maximum(error, 1e-300)
    together = np.median(sliding_window_view(np.pad(sigmas, NEIGHBOURS // 2), NEIGHBOURS), axis=1)
    is_beyond_chance = np.maximum(sigmas, together * np.sqrt(2 * NEIGHBOURS / np.pi)) > CLEAR_SIGMAS
    clear = allowed & is_beyond_chance & (rise > of_noise) & np.all(value > 0, axis=0)
    return clear & (rise > np.clip(np.max(rise[clear] / value[0, clear], initial=0) / 4, *MIN_RISE) * value[0])
