"""From a model fitted to each band to one answer for the sample: D, a speed, and the power of q."""

from dataclasses import dataclass, field, replace

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.inference.models.band_fits import BandFits, fit_bands
from rt_ddm.inference.models.isf_model import IsfModel
from rt_ddm.inference.models.joint_fit import JointFit, sample_doubt, share_doubt
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.numerics.sampling import Interval, Sampled
from rt_ddm.inference.structure.band_selection import MIN_BANDS
from rt_ddm.options.keywords import MODEL_NAMES

MAX_ERROR = 0.3  # relative, of a band's first parameter
MAX_MISFIT = 25.0  # chi-squared per degree of freedom: residuals of five times the expected noise
POWER_TOLERANCE = 0.3  # how far the power of q may be from 2 for a D, or from 1 for a speed
POWER_DOUBT = 0.04  # particles that leave the field add a rate that does not grow with q
SCATTER = 0.02  # no band counts as better than this, relatively
Pooled = dict[str, tuple[Sampled, float]]  # each parameter's mean, and the doubt beyond its sampling error


@dataclass(frozen=True)
class ModelFit:
    """In the result's units."""

    model: IsfModel
    failure: str = ""  # why there are no numbers
    misfit: float | None = None  # the median band's chi-squared per degree of freedom
    bands: BandFits | None = None
    good: Mask | None = None  # (bands,), those that the answers rest on
    per_band: dict[str, Interval] = field(default_factory=dict)  # NaN in the other bands
    pooled: dict[str, Interval] = field(default_factory=dict)  # every parameter but tau
    q_exponent: Interval | None = None  # n in tau ~ q^-n
    sampled_speed: Sampled | None = None
    memory: float = 0.0  # frames, over which the errors of these answers are correlated


def fit_model(fit: Fit, model: IsfModel, q: Floats, lag_time: Floats) -> ModelFit:
    """Fit each band alone, then pool the bands that fit. `q` and `lag_time` are in the result's units."""
    if lag_time.size < len(model.parameters) + 4:
        return ModelFit(model, f"{lag_time.size} lags are too few for this model; record for longer")
    if model.swimming:
        fit = _without_chance_drift(fit)
    bands = fit_bands(fit, model, q, lag_time)
    names = [parameter.name for parameter in model.parameters]
    finite = np.isfinite(bands.misfit)
    misfit = float(np.median(bands.misfit[finite])) if finite.any() else None
    good, failure = _good_bands(bands, model)
    if failure:
        return ModelFit(model, failure, misfit)

    memory = float(np.median(fit.model.decay_time[good]))
    if swimming := model.swimming:
        # Each cell keeps its own speed, so the sample renews itself only as cells cross the field.
        per_frame = np.median(bands.values[0, good]) * q[0] / fit.observed.q[0] * lag_time[0] / fit.observed.lags[0]
        memory = max(memory, float(swimming.straight_path * fit.observed.field / per_frame))
    freedom = np.minimum(fit.freedom(memory), swimming.max_freedom) if swimming else fit.freedom(memory)
    sampled = {name: Sampled(bands.values[i], bands.draws[:, i], freedom) for i, name in enumerate(names)}
    per_band = {}
    for name, parameter in sampled.items():
        both = parameter.interval()
        per_band[name] = Interval(*np.where(good, [both.value, both.low, both.high], np.nan))
    variance = dict(zip(names, bands.variance[:, good], strict=True))
    pooled = {name: _pool(sampled[name][good], variance[name]) for name in names if name != "tau"}

    q_exponent, scale, q = None, (q, lag_time), q[good]
    if decay_rate := model.decay_rate:
        first = sampled[names[0]][good]
        rate = first.map(lambda value: decay_rate(q, value))
        relative = variance[names[0]] / first.value**2
        q_exponent = _power(rate, relative, q)
        pooled.pop("speed", None)
        for name, power in (("diffusion", 2), ("speed", 1)):
            if name not in pooled and abs(q_exponent.value - power) < POWER_TOLERANCE:
                scaled = Sampled(rate.value / q**power, rate.draws / q**power, freedom)
                pooled[name] = _pool(scaled, relative * np.median(scaled.value) ** 2)
        if swimming and "speed" not in pooled:
            failure = f"the decay rate goes as q^{q_exponent.value:.1f}, and swimming gives q^1"
            return ModelFit(model, failure, misfit)
    if swimming:
        pooled |= _fitted_jointly(fit, model, good, scale, pooled, freedom)
        for name, relative_doubt in zip(names, swimming.doubts, strict=True):
            mean, doubt = pooled[name]
            pooled[name] = mean, float(np.hypot(doubt, relative_doubt * mean.value))
    for name in (name for name in pooled if name.endswith("_share") and model.name in MODEL_NAMES):
        mean, doubt = pooled[name]
        pooled[name] = mean, float(np.hypot(doubt, share_doubt(fit, mean.value)))
    intervals = {name: mean.interval(doubt) for name, (mean, doubt) in pooled.items()}
    speed = pooled["speed"][0] if "speed" in pooled else None
    return ModelFit(model, "", misfit, bands, good, per_band, intervals, q_exponent, speed, memory)


def _without_chance_drift(fit: Fit) -> Fit:
    """The swimmers in view have a mean velocity by chance. Taken for a flow, it would make still cells swim."""
    row, velocity = min(3, fit.observed.lags.size - 1), fit.model.velocity
    chance = float(sample_doubt(fit, np.sqrt(fit.msd.value[row]) / fit.observed.lags[row]))
    kept = np.sqrt(max(1 - chance**2 / max(float(velocity @ velocity), 1e-300), 0))
    return replace(fit, model=replace(fit.model, velocity=kept * velocity))


def _fitted_jointly(
    fit: Fit, model: IsfModel, good: Mask, axes: tuple[Floats, Floats], pooled: Pooled, freedom: Ints
) -> Pooled:
    """All but the speed. A band alone trades them against each other, which biases their mean over the bands."""
    joint, names = JointFit(fit, good), [parameter.name for parameter in model.parameters]
    q, lag_time = axes[0][good, None], axes[1]
    start = np.array([max(float(pooled[name][0].value), 1e-12) for name in names])
    limits = np.array([0.999 if parameter.kind == "share" else np.inf for parameter in model.parameters]) / start
    ones = np.ones(start.size)
    found = joint.solve(
        lambda factors: model.function(q, lag_time, *factors * start), ones, (ones / 100, limits), 0 * ones
    )
    sampled = Sampled(found.parameters * start, found.draws * start, freedom)
    return {name: (sampled[row], pooled[name][1]) for row, name in enumerate(names) if row}


def _good_bands(bands: BandFits, model: IsfModel) -> tuple[Mask, str]:
    error = np.sqrt(bands.variance * np.maximum(bands.misfit, 1))
    fixed = error[0] < MAX_ERROR * np.abs(bands.values[0])
    for row, parameter in enumerate(model.parameters):
        if parameter.must_be_nonzero:
            fixed &= bands.values[row] > 3 * error[row]
    good = np.ones(fixed.size, bool)
    for passed, fault in (
        (bands.settled & (bands.amplitude > 0), "the fit found no minimum"),
        (bands.misfit < MAX_MISFIT, "the model misses the data by over five times their noise"),
        ((bands.isf[0] > 0.5) & (bands.isf.min(axis=0) < 0.5), "the decay lies outside the measured lags"),
        (fixed, "the data do not fix the model's parameters"),
    ):
        good &= passed
        if np.count_nonzero(good) < max(MIN_BANDS, good.size / 8):
            return good, f"{fault} in {good.size - np.count_nonzero(good)} of {good.size} rings"
    return good, ""


def _pool(values: Sampled, variance: Floats) -> tuple[Sampled, float]:
    """A robust weighted mean over bands, and half of the unexplained gap between its high and low halves."""
    centre = np.median(values.value)
    variance = variance + (SCATTER * centre) ** 2 + 1e-300
    spread = np.abs(values.value - centre) / np.sqrt(variance)
    weights = 1 / variance / np.maximum(spread / (3 * np.median(spread) + 1e-300), 1) ** 2
    split = np.clip(np.searchsorted(np.cumsum(weights), weights.sum() / 2), 1, weights.size - 1)
    gap = values.map(
        lambda v: np.average(v[split:], weights=weights[split:]) - np.average(v[:split], weights=weights[:split])
    )
    return values.map(lambda v: np.average(v, weights=weights)), float(gap.excess()) / 2


def _power(rate: Sampled, relative_variance: Floats, q: Floats) -> Interval:
    weights = 1 / (relative_variance + SCATTER**2)
    centred = np.log(q) - np.average(np.log(q), weights=weights)
    return rate.map(lambda value: (weights * centred) @ np.log(value) / (weights @ centred**2)).interval(POWER_DOUBT)
