"""Probes that move by far less than their own size.

Where f hardly falls, the decay fixes only A times the MSD, and A must come from the power spectrum. Dust is in that
spectrum too, so it can only make the MSD too small.
"""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.weighted import Model
from rt_ddm.inference.numerics.least_squares import Linearised

FULL_BELOW, NONE_ABOVE = 0.3, 0.6  # falls of f between which the power spectrum loses its weight
UNSEEN_DUST = 0.03  # in log MSD: dust whose spectrum is like the particles' leaves no trend in q
DOUBT_PER_TREND = 1.0
CHANCE_TREND = 4.0  # standard errors of the mean ratio, which is 1.6 of the trend's own
MAX_TREND = 1.2  # beyond it, what changes in the image is not what makes its power spectrum


def anchor_for(fall: float) -> float:
    return float(np.clip((NONE_ABOVE - fall) / (NONE_ABOVE - FULL_BELOW), 0, 1) ** 4)


def dust_trend(model: Model) -> float:
    """The gap in log (A / A from the power spectrum) between the high and the low bands, beyond chance.

    Dust makes it positive, and motion along the optical axis negative.
    """
    shares, error = model.power_shares
    ratios = model.anchor_row * model.amplitude
    # The lowest fifth of the weight holds about half of the bands, and most of any dust.
    low = np.clip((0.2 - (np.cumsum(shares) - shares)) / (shares + 1e-300), 0, 1)
    means = [max(float(ratios @ part / (shares @ part)), 1e-6) for part in (low, 1 - low)]
    trend = np.log(means[1] / means[0])
    return float(np.sign(trend) * np.sqrt(max(trend**2 - (CHANCE_TREND * error) ** 2, 0)))


def anchor_doubts(model: Model, linear: Linearised) -> tuple[Floats, Floats]:
    """In log MSD at each lag: the 95% half-width from the frozen speckle, and how much dust may hide above it."""
    lags, bands = model.value.shape
    if not model.anchor:
        return np.zeros(lags), np.zeros(lags)
    pull, error = np.zeros(len(linear.prior)), model.power_shares[1]
    pull[lags : lags + bands] = model.anchor * model.anchor_row / error**2
    reliance = np.abs(linear.solve(pull)[:lags])  # near 1 where A rests on the power spectrum alone
    unseen = UNSEEN_DUST if model.observed.static_power is None else 0.0
    trend = DOUBT_PER_TREND * dust_trend(model)
    return np.hypot(1.96 * error, min(trend, 0)) * reliance, (unseen + max(trend, 0)) * reliance
