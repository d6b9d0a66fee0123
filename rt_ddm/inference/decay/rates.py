"""The decay rate of each band, and the power of q that it goes as."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.numerics.budget import APPROXIMATION, MAX_STANDARD_ERROR, Quantity
from rt_ddm.inference.structure.band_selection import MIN_BANDS

LEVEL = np.exp(-1)
INITIAL_LAGS = 4  # over which the initial slope is taken
SCATTER = 0.03  # no band counts as better than this in the power of q, since no power law is exact


@dataclass(frozen=True)
class DecayRates:
    """Per frame."""

    bands: Ints  # those that have one, as places among the fit's
    q: Floats  # of those bands
    rate: Quantity
    is_initial: bool  # whether it is the initial slope of -log f, since f does not fall to 1/e

    @cached_property
    def better_half(self) -> Ints:
        """The places of the rates that are known best, in the order of q."""
        return np.sort(np.argsort(self.rate.interval.relative_half_width)[: self.q.size // 2])

    @property
    def typical(self) -> int:
        """The place of the rate that stands for all: that at the middle q of the better half."""
        return int(self.better_half[self.better_half.size // 2])

    @cached_property
    def q_exponent(self) -> Quantity:
        """The n in rate ~ q^n, from a weighted line through the logs."""
        rate = self.rate
        log_q = np.log(self.q)
        weights = 1 / ((rate.whole_error.mean(axis=0) / rate.value / 2) ** 2 + SCATTER**2)
        centred = log_q - np.average(log_q, weights=weights)
        slope = weights * centred / (weights @ centred**2)
        count = np.array(int(np.median(rate.degrees_of_freedom)))
        exponent = rate.linear(lambda change: change / rate.value @ slope, count)
        return replace(exponent, value=slope @ np.log(rate.value)).allowing(APPROXIMATION, 2 * SCATTER)


def decay_rates(fit: Fit, isf: Quantity) -> DecayRates | None:
    """Return 1 / (the lag at which f is 1/e), or f's initial slope where under four bands fall that far in the run."""
    crossing = _at_the_crossing(fit, isf)
    initial = _initial_slope(fit, isf)
    crosses = crossing.value > 0
    # Rates that are poorly known are given only where there are no better ones.
    for rate, kept in (
        (crossing, _is_well_known(crossing)),
        (crossing, crosses & (crosses.mean() > 0.5)),
        (initial, _is_well_known(initial)),
        (crossing, crosses),
        (initial, initial.value > initial.standard_error),
    ):
        if (bands := np.flatnonzero(kept)).size >= MIN_BANDS:
            return DecayRates(bands, fit.observed.q[bands], replace(rate, is_positive=True)[bands], rate is initial)
    return None


def _is_well_known(rate: Quantity) -> Mask:
    return np.hypot(rate.standard_error, rate.systematic_error.mean(axis=0) / 2) < MAX_STANDARD_ERROR * rate.value


def _at_the_crossing(fit: Fit, isf: Quantity) -> Quantity:
    """Return each band's rate, which is NaN where f does not pass 1/e between the lags.

    Between two lags, -log f is taken as a power of the lag. An error of f moves the crossing by that over f's slope.
    """
    log_lags = np.log(fit.observed.lags[: len(isf.value)])
    after = np.argmax(isf.value < LEVEL, axis=0)
    around = np.array([after - 1, after]), np.arange(after.size)
    first, second = isf.value[around]
    earlier, later = np.log(-np.log(np.clip([first, second], 0.02, 0.98)))
    step = log_lags[after] - log_lags[after - 1]
    share = np.where(after > 0, earlier / np.minimum(earlier - later, -1e-9), np.nan)
    rate = np.exp(-log_lags[after - 1] - share * step)

    slope = -np.diff(fit.model.isf.value[around], axis=0)[0] / step  # The fit's is steadier than the data's.
    gain = np.array([1 - share, share]) * -rate / np.maximum(slope, 1e-6)
    counts = np.broadcast_to(isf.degrees_of_freedom, isf.value.shape)[around][1]
    errors = isf.linear(lambda change: np.sum(change[..., *around] * gain, axis=-2), counts)
    # A straight line through f itself would cross elsewhere, which shows how much the coarse lags leave open.
    gap = ((first - LEVEL) / (first - second) - share) * step
    return replace(errors, value=rate).allowing(APPROXIMATION, rate * np.hypot(gap, 0.01))


def _initial_slope(fit: Fit, isf: Quantity) -> Quantity:
    """Return the slope of -log f from the first lag to the fourth, where f is still above 1/e. Blur leaves it alone."""
    last = min(INITIAL_LAGS, len(isf.value)) - 1
    span = fit.observed.lags[last] - fit.observed.lags[0]
    first, later = np.where(isf.value[last] > LEVEL, isf.value[[0, last]], np.nan)
    counts = np.broadcast_to(isf.degrees_of_freedom, isf.value.shape)[last]
    errors = isf.linear(lambda change: (change[..., 0, :] / first - change[..., last, :] / later) / span, counts)
    return replace(errors, value=np.log(first / later) / span)
