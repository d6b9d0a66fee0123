"""The distribution of D, weighted by scattered intensity.

An inversion alone turns noise and small misfits into peaks. So the peaks come from fits of one, two and three
log-normal species, of which each must earn its place. The regularised inversion then draws the curve.
"""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.inversion import inverted
from rt_ddm.inference.answers.isf_law import without_msd
from rt_ddm.inference.answers.particles_in_view import error_of_mean, error_of_share
from rt_ddm.inference.answers.species import Species, measurable_range
from rt_ddm.inference.model.effects.compression import Compression
from rt_ddm.inference.model.effects.optics import allowing_for_optics, whole_wave_number
from rt_ddm.inference.model.fit import Fit, fitted
from rt_ddm.inference.model.gains import is_clear_gain
from rt_ddm.inference.model.gate import Refusal, refusal_of
from rt_ddm.inference.msd.transport import Transport
from rt_ddm.inference.numerics.budget import APPROXIMATION, MAX_HALF_WIDTH, PARTICLES, Interval, Quantity

MAX_PEAKS = 3  # Peaks must be a factor of four apart to show, and the lags span only so much.
FULL_SHARE = 0.2  # a smaller species must gain more in proportion, since crowding and optics mimic small peaks
MIN_RATIO = 1.8  # between the D of two peaks; closer ones cannot be told from one wide peak


@dataclass(frozen=True)
class Peak:
    diffusion: Quantity  # the median of the species
    share: Quantity


@dataclass(frozen=True)
class Distribution:
    """In px and frames."""

    failure: str = ""
    diffusion: Floats | None = None  # evenly spaced in log D
    weight: Interval | None = None  # sums to 1
    peaks: tuple[Peak, ...] = ()  # the slowest first
    correlation_time: float = 0.0
    width: float = 0.0  # of each species: the standard deviation of log D
    fit: Fit | None = None


def distribution_of(free: Fit, transport: Transport | None) -> Distribution:
    """Return the peaks and the curve, from the fit of the free MSD and what follows from that."""
    row = min(3, free.observed.lags.size - 1)
    best = _fit_species(free, np.log(np.abs(free.model.msd.value[row]) / free.observed.lags[row] / 4))
    for _ in range(MAX_PEAKS - 1):
        logs = _log_diffusions(best)
        starts = [np.append(np.delete(logs, i), logs[i] + np.array([-1, 1])) for i in range(logs.size)]
        starts += [np.append(logs, logs.min() - 2.5), np.append(logs, logs.max() + 2)]
        more = min((_fit_species(free, start) for start in starts), key=lambda fit: fit.point.chi_squared)
        smallest = min(float(peak.share.value) for peak in _peaks(more))
        gain = (best.point.chi_squared - more.point.chi_squared) * min(smallest / FULL_SHARE, 1)
        # A species counts as one parameter, since it must also be distinct, which chance seldom makes it.
        if not (more.converged and is_clear_gain(gain, best, 1) and _are_distinct(more)):
            break
        best = more
    if refusal := refusal_of(best):
        is_numerical = refusal is Refusal.NUMERICAL
        return Distribution(
            "the fit found no minimum" if is_numerical else "no mixture of diffusing particles fits the data"
        )
    peaks = tuple(_with_systematics(peak, best, transport) for peak in _peaks(best))
    if not all(_error_of_log(peak) < 2 * MAX_HALF_WIDTH for peak in peaks):
        return Distribution("too little of the decay lies within the measured lags; record for longer")
    time = _correlation_time(best)
    return Distribution(
        "", *inverted(best, _species(best), best.degrees_of_freedom(time)), peaks, time, _width(best), best
    )


def _fit_species(free: Fit, logs: Floats) -> Fit:
    square = free.observed.q**2
    tilt = (square - np.average(square, weights=free.information.sum(axis=0))) / np.ptp(square)
    species = Species(np.sort(logs), tilt, whole_wave_number(free.model))
    return fitted(without_msd(free).adding(species), free.point.weights, parent=free)


def _species(fit: Fit) -> Species:
    species = fit.model.find(Species)
    assert species is not None
    return species


def _log_diffusions(fit: Fit) -> Floats:
    return np.array([one.value.item() for one in _species(fit).log_diffusions(fit.model)])


def _width(fit: Fit) -> float:
    return float(np.sqrt(fit.model.values["squared_width"].item()))


def _correlation_time(fit: Fit) -> float:
    """Return how long errors last. The slowest species decays last, and so sets that."""
    logs = _log_diffusions(fit)
    return fit.correlation_time * float(np.exp(np.clip(logs.mean() - logs.min(), 0, 3)))


def _peaks(fit: Fit) -> list[Peak]:
    """Return the species with their sampling errors, the slowest first."""
    species = _species(fit)
    time = _correlation_time(fit)
    peaks = [
        Peak(replace(fit.quantity(log.exp(), time), is_positive=True), fit.quantity(share, time))
        for log, share in zip(species.log_diffusions(fit.model), species.shares(fit.model), strict=True)
    ]
    return sorted(peaks, key=lambda peak: float(peak.diffusion.value))


def _with_systematics(peak: Peak, fit: Fit, transport: Transport | None) -> Peak:
    """Add what the draws do not show. A lone peak has the systematic errors of D itself too.

    In simulations each species puts the peaks off by 1.3%, and a codec, which lowers the first lags, by 12%.
    """
    count = _log_diffusions(fit).size
    diffusion = peak.diffusion
    source, error = (Compression.source, 0.12) if fit.observed.lossy else (APPROXIMATION, 0.013)
    diffusion = diffusion.allowing(source, count * error * diffusion.value)
    diffusion = diffusion.allowing(PARTICLES, error_of_mean(fit, np.array(_width(fit))) * diffusion.value)
    if count == 1 and transport:
        diffusion = replace(diffusion, systematics=diffusion.systematics + transport.diffusion.systematics)
    elif fit.parent:
        diffusion = allowing_for_optics(diffusion, fit.parent.model)
    return Peak(diffusion, peak.share.allowing(PARTICLES, error_of_share(fit, peak.share.value)))


def _error_of_log(peak: Peak) -> float:
    return float(np.log(peak.diffusion.interval.high / peak.diffusion.value))


def _are_distinct(fit: Fit) -> bool:
    """Tell whether each species is clearly there, well placed, and clear of its neighbours."""
    logs = np.sort(_log_diffusions(fit))
    low, high = measurable_range(fit.observed)
    is_inside = low < logs[0] and logs[-1] < high
    is_apart = np.diff(logs).min() > max(np.log(MIN_RATIO), 3 * _width(fit))
    return bool(is_inside and is_apart) and all(
        peak.share.value > FULL_SHARE / 5
        and peak.share.interval.low > peak.share.value / 4
        and _error_of_log(peak) < MAX_HALF_WIDTH
        for peak in _peaks(fit)
    )
