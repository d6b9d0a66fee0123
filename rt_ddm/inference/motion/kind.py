"""Names the kind of motion, from the shape of the decay and its dependence on q. What is in doubt is `unknown`.

kind           1 - f sets off as   the rate goes as   the MSD
diffusive      lag                 q^2                grows as the lag
subdiffusive   lag^a, a < 1        q^(2 / a)          grows as lag^a
confined                                              levels off
directed       lag^2, or nearly    q, or less for rods
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.decay.decay import Decay
from rt_ddm.inference.model.effects.non_gaussian import NonGaussian
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.gate import GOOD_FIT
from rt_ddm.inference.model.laws import power_weights
from rt_ddm.inference.model.weights import USUAL_CHI_SQUARED
from rt_ddm.inference.msd.agreement import constraining_bands
from rt_ddm.inference.msd.diffusion import DIFFUSIVE, is_diffusive
from rt_ddm.inference.msd.reportable_lags import MIN_BANDS_PER_LAG
from rt_ddm.inference.msd.transport import Transport, own_msd
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE, Interval, Quantity
from rt_ddm.inference.structure.structure_function import MIN_LAGS

BLURRED_DIFFUSION = 1.2  # the highest power of the lag that diffusion shows, when exposed for the whole interval
HALFWAY = 1.5  # between diffusion and straight motion, in the power of the lag and in that of q
STRAIGHT = 1.8  # the power of the lag above which little but straight motion is left
LEVEL_SLOPE = 0.15  # of log MSD over log lag. An MSD that grows more slowly does not double in two decades.
SOME_FLOW = 0.2  # of the decay, beyond which a flow changes its power of q
WELL_KNOWN_SLOPE = 0.12  # its standard error
WINDOW = 4.0  # the span of lags, as a factor, over which the MSD's early and late slopes are taken


class Kind(StrEnum):
    DIFFUSIVE = "diffusive"
    SUBDIFFUSIVE = "subdiffusive"
    CONFINED = "confined"
    DIRECTED = "directed"
    OSCILLATING = "oscillating"
    STILL = "still"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Motion:
    kind: Kind = Kind.UNKNOWN
    model: str | None = None  # the name of the one that suits


def q_exponent_of(decay: Decay) -> Interval | None:
    """Return the power of q in the lag at which f is 1/e. That of an initial slope is 2 for any motion."""
    rates = decay.rates
    return rates.q_exponent.interval if rates and not rates.is_initial else None


def flow_share(decay: Decay) -> float:
    """Return the share of f's fall, up to its decay time, that a flow of the whole sample makes in the median band."""
    model = decay.fit.model
    whole = 1 - model.isf.value
    of_flow = whole - (1 - model.decay.value)
    is_early = (model.observed.lags[:, None] <= model.decay_time) | (model.observed.lags[:, None] == decay.lags[0])
    return float(np.median(np.sum(of_flow * is_early, axis=0) / np.sum(whole * is_early, axis=0)))


def may_be_directed(transport: Transport, decay: Decay) -> bool:
    """Tell whether a sample with an MSD needs the free decay too, for its motion may be far from Gaussian."""
    exponent = transport.exponent.value
    power = q_exponent_of(decay)
    is_shallow = power and power.value < HALFWAY and flow_share(decay) < SOME_FLOW
    is_poor_fit = decay.fit.reduced_chi_squared > 2 * USUAL_CHI_SQUARED
    return bool(exponent > BLURRED_DIFFUSION or is_shallow or is_poor_fit)


def is_directed(free: Decay, of_msd: Fit | None, transport: Transport | None) -> bool:
    """Tell whether the free decay is compressed, or its rate goes as q, and not as diffusion's does."""
    assert free.gamma is not None
    gamma = free.gamma.interval
    power = q_exponent_of(free)
    if power is None:
        return bool(free.rates and gamma.low > HALFWAY)
    goes_as_q = power.low > 0.75 and power.high < 1.25 and gamma.high > DIFFUSIVE[0]
    # The further the power of q is from diffusion's, the less clear the shape need be.
    least = 1.0 if power.high < 1.25 else BLURRED_DIFFUSION if power.value < HALFWAY else STRAIGHT
    is_compressed = gamma.value > BLURRED_DIFFUSION and gamma.low > least
    if is_compressed or not (goes_as_q and flow_share(free) < SOME_FLOW):
        return bool(is_compressed)
    # Diffusing particles that leave the view have such a rate too, and then a straight MSD fits well.
    is_straight = transport and is_diffusive(transport.exponent.interval)
    return not (is_straight and of_msd and of_msd.reduced_chi_squared < GOOD_FIT)


def motion_from_decay(free: Decay, undecided: Fit | None) -> Motion:
    """Return the motion of a sample that has no MSD. An `undecided` MSD may still have a known shape."""
    assert free.gamma is not None
    if flow_share(free) > 1 - SOME_FLOW:  # All moves as one.
        return Motion(Kind.DIRECTED)
    if undecided and undecided.reduced_chi_squared < GOOD_FIT:
        rows = np.flatnonzero(constraining_bands(undecided).sum(axis=1) >= MIN_BANDS_PER_LAG)
        if rows.size >= 2 * MIN_LAGS and _Shape.of(undecided, rows).levels_off:
            return Motion(Kind.CONFINED)
    gamma = free.gamma.interval
    power = q_exponent_of(free)
    is_exponential = gamma.low < DIFFUSIVE[1] and gamma.high > DIFFUSIVE[0]
    model = ("exponential" if is_exponential else "stretched") if power else None
    if power and is_exponential and HALFWAY < power.low < 2 < power.high < 2.5:
        return Motion(Kind.DIFFUSIVE, model)
    if power and gamma.high < DIFFUSIVE[0] and power.low > 2:
        return Motion(Kind.SUBDIFFUSIVE, model)
    return Motion(Kind.UNKNOWN, model)


def motion_from_msd(transport: Transport, decay: Decay) -> Motion:
    """Return the motion of a sample that has an MSD, and is not directed. A steady drift does not count."""
    exponent = transport.exponent.interval
    shape = _Shape.of(decay.fit, np.arange(transport.rows[-1] + 1))
    if shape.levels_off:
        return Motion(Kind.CONFINED)
    power = q_exponent_of(decay)
    is_mixed = bool(transport.disagreement.beyond_chance(BEYOND_CHANCE) or decay.fit.model.find(NonGaussian))
    # A spread of sizes lowers the exponent too, by about a quarter of the gap that it makes between low and high q.
    of_spread = max(-float(transport.disagreement.value), 0) / 4
    if is_mixed and 0.7 < exponent.value < DIFFUSIVE[0] < exponent.value + of_spread:
        return Motion(Kind.DIFFUSIVE, "cumulants")
    if exponent.high < DIFFUSIVE[0]:
        return Motion(Kind.SUBDIFFUSIVE if shape.keeps_growing else Kind.UNKNOWN, "stretched")
    is_straight = exponent.value > DIFFUSIVE[0] - 0.05 and exponent.low < DIFFUSIVE[1]
    if is_straight and exponent.value < HALFWAY and not (power and power.high < 1):
        return Motion(Kind.DIFFUSIVE, "cumulants" if is_mixed else "exponential")
    return Motion(Kind.UNKNOWN, "stretched")


@dataclass(frozen=True)
class _Shape:
    """The slope of log MSD over log lag at the first lags, and at the last ones at which it is well known."""

    early: Quantity
    late: Quantity

    @classmethod
    def of(cls, fit: Fit, rows: Ints) -> "_Shape":
        lags = fit.observed.lags[rows]
        log_msd = fit.quantity(own_msd(fit).log(), fit.observed.lags)[rows]
        windows = [np.flatnonzero((lags >= end / WINDOW) & (lags <= end)) for end in lags if end >= WINDOW * lags[0]]
        slopes = [_slope(lags[window], log_msd[window]) for window in windows or [np.arange(lags.size)]]
        known = [slope for slope in slopes if slope.standard_error < WELL_KNOWN_SLOPE]
        return cls(slopes[0], (known or slopes)[-1])

    @property
    def bend(self) -> Interval:
        """How far the slope falls."""
        fall = self.early.value - self.late.value
        return Quantity(fall, self.early.draws - self.late.draws, self.late.degrees_of_freedom).interval

    @property
    def levels_off(self) -> bool:
        late = self.late.interval
        return bool(self.bend.low > 0 and late.value < self.early.value / 3 and late.low < LEVEL_SLOPE)

    @property
    def keeps_growing(self) -> bool:
        """Whether it goes on much as it began. A trap that is seen for too short a time bends over instead."""
        return bool(self.late.value > self.early.value / 2 and self.bend.low < LEVEL_SLOPE)


def _slope(lags: Floats, log_msd: Quantity) -> Quantity:
    weights = power_weights(lags)
    return log_msd.linear(lambda values: values @ weights)
