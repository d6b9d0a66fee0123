"""From a model fitted to each band to one answer for the sample: D, a speed, and the power of q."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.inference.answers.band_fits import BandFits, fit_bands, fit_first_parameter
from rt_ddm.inference.answers.isf_law import IsfLaw, without_msd
from rt_ddm.inference.answers.isf_model import IsfModel
from rt_ddm.inference.answers.joint_fit import JointFit
from rt_ddm.inference.answers.particles_in_view import error_of_mean, error_of_share
from rt_ddm.inference.model.effects.flow import Flow, velocity_of, with_velocity
from rt_ddm.inference.model.effects.optics import allowing_for_optics
from rt_ddm.inference.model.fit import Fit, fitted
from rt_ddm.inference.model.gate import MAX_CHI_SQUARED
from rt_ddm.inference.model.least_squares import linearised
from rt_ddm.inference.msd.agreement import WAVE_VECTORS
from rt_ddm.inference.numerics.budget import APPROXIMATION, MAX_STANDARD_ERROR, PARTICLES, Interval, Quantity, Source
from rt_ddm.inference.structure.band_selection import MIN_BANDS
from rt_ddm.options.keywords import MODEL_NAMES

TURNING = Source("turning", "long rods that turn as they go", "compare with tracking")
POWER_TOLERANCE = 0.3  # how far the power of q may be from 2 for a D, or from 1 for a speed. Real optics move it less.
SCATTER = 0.02  # no band counts as better than this, relatively: no model is exact


@dataclass(frozen=True)
class ModelFit:
    """In the result's units."""

    model: IsfModel
    failure: str = ""  # why there are no numbers
    reduced_chi_squared: float | None = None  # of the median band
    bands: BandFits | None = None
    good: Mask | None = None  # (bands,), those that the answers rest on
    per_band: dict[str, Interval] = field(default_factory=dict)  # NaN in the other bands
    overall: dict[str, Quantity] = field(default_factory=dict)  # every parameter but tau, for the whole sample
    q_exponent: Interval | None = None  # n in tau ~ q^-n
    correlation_time: float = 0.0  # frames, of the errors of these answers
    joint: Fit | None = None  # of all bands at once, where the answers come from that

    @property
    def speed(self) -> Quantity | None:
        return self.overall.get("speed")

    def within_bounds(self, name: str, interval: Interval) -> Interval:
        """Return a parameter's interval, cut at 0 and 1 if it is a share."""
        is_share = any(one.name == name and one.kind == "share" for one in self.model.parameters)
        return Interval(*np.clip([interval.value, interval.low, interval.high], 0, 1)) if is_share else interval


def fit_model(fit: Fit, model: IsfModel, q: Floats, lag_time: Floats) -> ModelFit:
    """Fit each band alone, then average the bands that fit. `q` and `lag_time` are in the result's units."""
    if lag_time.size < len(model.parameters) + 4:
        return ModelFit(model, f"{lag_time.size} lags are too few for this model; record for longer")
    bands = fit_bands(_without_chance_drift(fit) if model.swimming else fit, model, q, lag_time)
    finite = bands.reduced_chi_squared[np.isfinite(bands.reduced_chi_squared)]
    chi_squared = float(np.median(finite)) if finite.size else None
    good, failure = _good_bands(bands, model)
    if failure:
        return ModelFit(model, failure, chi_squared)

    correlation_time = float(np.median(fit.model.decay_time[good]))
    count = fit.degrees_of_freedom(correlation_time)
    if swimming := model.swimming:
        # Each cell keeps its own speed, so the sample renews itself only as cells cross the field.
        to_pixels_per_frame = q[0] / fit.observed.q[0] * lag_time[0] / fit.observed.lags[0]
        speed = np.median(bands.parameters[0].value[good]) * to_pixels_per_frame
        correlation_time = max(correlation_time, float(swimming.straight_path * fit.observed.field / speed))
        count = np.minimum(fit.degrees_of_freedom(correlation_time), swimming.most_draws)
    names = [parameter.name for parameter in model.parameters]
    each = {name: replace(one, degrees_of_freedom=count) for name, one in zip(names, bands.parameters, strict=True)}
    per_band = {name: _only_in(good, one.interval) for name, one in each.items()}
    variance = dict(zip(names, bands.variance[:, good], strict=True))
    overall = {name: _mean_over_bands(each[name][good], variance[name]) for name in names if name != "tau"}

    q_exponent = None
    if decay_rate := model.decay_rate:
        first = each[names[0]][good]
        rate = first.map(lambda value: decay_rate(q[good], value))
        q_exponent, transport = _power_law(rate, variance[names[0]] / first.value**2, q[good])
        overall.pop("speed", None)
        overall = transport | overall
        if swimming and "speed" not in overall:
            return ModelFit(
                model, f"the decay rate goes as q^{q_exponent.value:.1f}, and swimming gives q^1", chi_squared
            )
    if swimming:
        start = np.array([max(float(overall[name].value), 1e-12) for name in names])
        if not (joint := _fitted_jointly(bands, good, IsfLaw(model, q, lag_time, start), count)):
            return ModelFit(model, "the fit of all rings found no minimum", chi_squared)
        overall |= {
            name: replace(one, systematics=overall[name].systematics)
            for name, one in zip(names[1:], joint[1:], strict=True)
        }
        for name, error in zip(names, swimming.errors, strict=True):
            overall[name] = overall[name].allowing(APPROXIMATION, error * overall[name].value)
    for name, power in (("diffusion", 1), ("speed", 1 / 2)):
        if name in overall and not model.is_planar:
            overall[name] = allowing_for_optics(overall[name], fit.model, power)
    for name in (name for name in overall if name.endswith("_share") and model.name in MODEL_NAMES):
        overall[name] = overall[name].allowing(PARTICLES, error_of_share(fit, overall[name].value))
    return ModelFit(model, "", chi_squared, bands, good, per_band, overall, q_exponent, correlation_time)


def from_joint_fit(joint: JointFit) -> ModelFit:
    """Return the answers of a fit of all bands. Each band's own speed then tests that the model holds at every q."""
    fit = joint.fit
    law = joint.law
    model = law.isf_model
    assert model.swimming
    if not fit.converged:
        return ModelFit(model, "the fit of all rings found no minimum")
    if fit.reduced_chi_squared > MAX_CHI_SQUARED:
        return ModelFit(model, "the model misses the data by over five times their noise", fit.reduced_chi_squared)
    bands = fit_first_parameter(fit, law)
    speeds = bands.parameters[0]
    good = bands.converged & (bands.variance[0] < (MAX_STANDARD_ERROR * speeds.value) ** 2)
    if np.count_nonzero(good) < MIN_BANDS:
        return ModelFit(model, "the decay lies outside the measured lags", fit.reduced_chi_squared)
    variance = bands.variance[0, good]
    rate = speeds[good].linear(lambda each: each * law.q[good])
    q_exponent, _ = _power_law(rate, variance / speeds.value[good] ** 2, law.q[good])
    if q_exponent.high < 1 - POWER_TOLERANCE or q_exponent.low > 1 + POWER_TOLERANCE:
        failure = f"its speed goes as q^{q_exponent.value - 1:.1f}, and should be the same at every q"
        return ModelFit(model, failure, fit.reduced_chi_squared)

    count = np.minimum(fit.degrees_of_freedom(), model.swimming.most_draws)
    overall = {}
    for parameter, natural, error in zip(model.parameters, law.natural(fit.model), model.swimming.errors, strict=True):
        one = replace(fit.quantity(natural), degrees_of_freedom=count, is_positive=True)
        one = one.allowing(APPROXIMATION, error * one.value)
        overall[parameter.name] = one.allowing(PARTICLES, joint.chance_errors.get(parameter.name, 0.0))
    gap = _high_less_low(speeds[good], _weights_of_bands(speeds[good], variance))
    overall["speed"] = overall["speed"].allowing(WAVE_VECTORS, gap.beyond_chance())
    overall["speed"] = overall["speed"].allowing(TURNING, -model.swimming.excess(joint.values), is_one_sided=True)
    per_band = {name: _only_in(good, one.interval) for name, one in (overall | {"speed": speeds}).items()}
    # The length of round cells, for one, is no number that the data hold.
    fixed = {name: one for name, one in overall.items() if one.whole_error.max() < 2 * one.value}
    if "speed" not in fixed:
        return ModelFit(model, "the data do not fix the speed", fit.reduced_chi_squared)
    chi_squared = fit.reduced_chi_squared
    correlation_time = max(fit.correlation_time, joint.crossing_time)
    return ModelFit(model, "", chi_squared, bands, good, per_band, fixed, q_exponent, correlation_time, fit)


def _without_chance_drift(fit: Fit) -> Fit:
    """Take out the mean velocity that the swimmers in view have by chance. As a flow, it makes still cells swim."""
    if not fit.model.find(Flow):
        return fit
    row = min(3, fit.observed.lags.size - 1)
    velocity = velocity_of(fit.model)
    chance = float(error_of_mean(fit, np.sqrt(fit.model.msd.value[row, 0]) / fit.observed.lags[row]))
    kept = np.sqrt(max(1 - chance**2 / max(float(velocity @ velocity), 1e-300), 0))
    slower = with_velocity(fit.model, kept * velocity)
    return replace(fit, point=linearised(slower, fit.point.weights))


def _fitted_jointly(bands: BandFits, good: Mask, law: IsfLaw, count: Ints) -> list[Quantity] | None:
    """Fit one set of parameters to all good bands. A band alone trades them, which biases their mean over bands."""
    free = bands.fit.parent
    assert free is not None
    weights = free.point.weights * np.where(good, 1, 1e-9)[:, None, None]
    fit = fitted(without_msd(free).adding(law), weights, parent=free)
    found = [replace(fit.quantity(one), degrees_of_freedom=count) for one in law.natural(fit.model)]
    return found if fit.converged else None


def _good_bands(bands: BandFits, model: IsfModel) -> tuple[Mask, str]:
    """Return the bands whose fits pass the gate, and why too few do, if so."""
    error = np.sqrt(bands.variance * np.maximum(bands.reduced_chi_squared, 1))
    is_fixed = error[0] < MAX_STANDARD_ERROR * np.abs(bands.parameters[0].value)
    for row, parameter in enumerate(model.parameters):
        if parameter.must_be_nonzero:
            is_fixed &= bands.parameters[row].value > 3 * error[row]
    good = np.ones(is_fixed.size, bool)
    for passed, fault in (
        (bands.converged, "the fit found no minimum"),
        (bands.reduced_chi_squared < MAX_CHI_SQUARED, "the model misses the data by over five times their noise"),
        ((bands.isf[0] > 0.5) & (bands.isf.min(axis=0) < 0.5), "the decay lies outside the measured lags"),
        (is_fixed, "the data do not fix the model's parameters"),
    ):
        good &= passed
        if np.count_nonzero(good) < max(MIN_BANDS, good.size / 8):
            return good, f"{fault} in {good.size - np.count_nonzero(good)} of {good.size} rings"
    return good, ""


def _only_in(good: Mask, interval: Interval) -> Interval:
    return Interval(*(np.where(good, part, np.nan) for part in (interval.value, interval.low, interval.high)))


def _robust_weights(residual: Floats, variance: Floats) -> Floats:
    """Return inverse variances, less for bands over three times as far off as the median one.

    Such a band has often found another minimum, as when the faster of two decays is over before its first lag.
    """
    distance = np.abs(residual) / np.sqrt(variance)
    return 1 / variance / np.maximum(distance / (3 * np.median(distance) + 1e-300), 1) ** 2


def _mean_over_bands(values: Quantity, variance: Floats) -> Quantity:
    """Return a robust weighted mean, which allows for half of the unexplained gap between its high and low halves."""
    weights = _weights_of_bands(values, variance)
    gap = _high_less_low(values, weights)
    return values.linear(lambda each: each @ weights / weights.sum()).allowing(WAVE_VECTORS, gap.beyond_chance() / 2)


def _weights_of_bands(values: Quantity, variance: Floats) -> Floats:
    centre = np.median(values.value)
    return _robust_weights(values.value - centre, variance + (SCATTER * centre) ** 2 + 1e-300)


def _high_less_low(values: Quantity, weights: Floats) -> Quantity:
    """Return the mean over the high bands less that over the low ones, which each hold half of the weight."""
    split = np.clip(np.searchsorted(np.cumsum(weights), weights.sum() / 2), 1, weights.size - 1)
    is_high = np.arange(weights.size) >= split
    contrast = np.where(is_high, weights / weights[is_high].sum(), -weights / weights[~is_high].sum())
    return values.linear(lambda each: each @ contrast)


def _power_law(rate: Quantity, relative_variance: Floats, q: Floats) -> tuple[Interval, dict[str, Quantity]]:
    """Return the power of q in the decay rate, and D or the speed where it is near 2 or 1."""
    first, second = np.triu_indices(q.size, 1)
    median_slope = np.median(np.log(rate.value[first] / rate.value[second]) / np.log(q[first] / q[second]))
    residual = np.log(rate.value / q**median_slope)
    weights = _robust_weights(residual - np.median(residual), relative_variance + SCATTER**2)
    centred = np.log(q) - np.average(np.log(q), weights=weights)
    power = rate.map(lambda value: (weights * centred) @ np.log(value) / (weights @ centred**2))
    found = {}
    for name, whole in (("diffusion", 2), ("speed", 1)):
        if abs(power.value - whole) < POWER_TOLERANCE:
            each = rate.map(partial(np.multiply, q**-whole))
            found[name] = _mean_over_bands(each, relative_variance * np.median(each.value) ** 2)
    # Particles that leave the field add a rate that does not grow with q, which lowers the power by up to 0.04.
    return power.allowing(APPROXIMATION, 2 * SCATTER).interval, found
