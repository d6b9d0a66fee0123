"""Chooses the bands that carry motion, and records why each of the others is left out."""

from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rt_ddm.data.arrays import Floats, Ints, Mask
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


class BandUse(IntEnum):
    """Whether a band is used, or why it is not. Results store these numbers."""

    USED = 0
    LOWEST = 1  # so low in q that it holds the shading and the frame's edges
    OUT_OF_RANGE = 2  # of --q-min and --q-max
    NO_CHANGE = 3  # D does not rise with lag beyond chance
    LIKE_NOISE = 4  # it rises no more than the noise does, or too little beside the other bands
    SPOILT = 5  # it changes, but not as the motion at lower q would have it


def top_bands(q: Floats) -> Mask:
    return q >= (1 - TOP_SHARE) * q[-1]


def first_lag_at_high_q(observed: Observed) -> float:
    """Return the mean of D at the first lag over the top bands, in counts^2. It is B if nothing moves there."""
    return float(observed.value[0, top_bands(observed.q)].mean())


def use_of_bands(observed: Observed, usable: Mask, in_range: Mask) -> Ints:
    """Return each band's `BandUse`. One is used where D rises with lag, clearly and by more than the noise does."""
    allowed = usable & in_range
    first = observed.value[0]
    rise, sigmas = _rise(observed)
    of_noise = min(ABOVE_NOISE * np.median(rise[top_bands(observed.q)]), STRONG_SHARE * rise[allowed].max(initial=0))
    # A faint sample rises a little in each of many neighbouring bands. Their median is that much better known.
    together = np.median(sliding_window_view(np.pad(sigmas, NEIGHBOURS // 2), NEIGHBOURS), axis=1)
    is_beyond_chance = np.maximum(sigmas, together * np.sqrt(2 * NEIGHBOURS / np.pi)) > CLEAR_SIGMAS
    clear = allowed & is_beyond_chance & (rise > of_noise) & np.all(observed.value > 0, axis=0)
    is_used = clear & (rise > np.clip(np.max(rise[clear] / first[clear], initial=0) / 4, *MIN_RISE) * first)
    reasons = BandUse.USED, BandUse.LOWEST, BandUse.OUT_OF_RANGE, BandUse.NO_CHANGE
    return np.select([is_used, ~usable, ~in_range, ~is_beyond_chance], reasons, BandUse.LIKE_NOISE)


def rising_together(observed: Observed) -> Mask:
    """Return the run of low bands whose D rises most clearly as a whole, or no band where none does beyond chance."""
    _, sigmas = _rise(observed)
    together = np.cumsum(sigmas[1:]) / np.sqrt(np.arange(1, sigmas.size))
    # The standard error of `_rise` is that of a single late lag, and so is half again too large.
    is_clear = together[MIN_BANDS - 1 :].max(initial=0) > CLEAR_SIGMAS / 1.5
    return is_clear & (np.arange(sigmas.size) <= np.argmax(together) + 1) & np.all(observed.value > 0, axis=0)


def above_the_noise(observed: Observed) -> Mask:
    """Return the bands whose D lies clearly above that of the highest q, at the first lag already."""
    level = first_lag_at_high_q(observed)
    error = observed.value[0] * np.sqrt(observed.relative_variance(1.0, 1.0)[0])
    return observed.value[0] - level > np.maximum(CLEAR_SIGMAS * error, MIN_RISE[0] * level)


def is_still(observed: Observed) -> bool:
    """Tell whether the frames differ by noise alone."""
    return not (rising_together(observed).any() or changes_within_a_frame(observed))


def excess_at_low_q(observed: Observed) -> float:
    """Return D at the first lag and low q, over that at the highest q."""
    low = observed.value[0, 2 : max(6, observed.q.size // 8)].mean()
    return float(low / max(first_lag_at_high_q(observed), 1e-300))


def changes_within_a_frame(observed: Observed) -> bool:
    """Tell whether successive frames differ in features that are too wide for noise, or for a camera's smoothing of it.

    Smoothing over a pixel leaves a quarter of the noise at 1.2 rad/px, which is 0.4 of the highest q.
    """
    if observed.lamp is not None or (excess := excess_at_low_q(observed)) < ABOVE_NOISE:
        return False
    relative = observed.value[0] / first_lag_at_high_q(observed)
    middle, upper = np.interp([0.4, 0.7], observed.q / observed.q[-1], relative)
    return bool(middle < excess / 5 or upper < 1.1)


def _rise(observed: Observed) -> tuple[Floats, Floats]:
    """Return how far D rises from the first lag to the late ones in each band, and that in standard errors."""
    value = observed.value
    variance = observed.relative_variance(1.0, 1.0)
    late = observed.lags >= min(observed.lags[-1] / 4, 100 * observed.lags[0])
    late[0] = False
    rise = value[late].mean(axis=0) - value[0]
    error = np.abs(value[0]) * np.sqrt(variance[0] + variance[late].mean(axis=0))
    return rise, rise / np.maximum(error, 1e-300)
