"""Fits a model of the ISF to each band alone, with its own A and B."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.inference.answers.isf_law import IsfLaw, without_msd
from rt_ddm.inference.answers.isf_model import IsfModel
from rt_ddm.inference.model.effects.amplitude import Amplitude
from rt_ddm.inference.model.fit import Fit, fitted
from rt_ddm.inference.numerics.budget import Quantity


@dataclass(frozen=True)
class BandFits:
    fit: Fit
    parameters: list[Quantity]  # each (bands,)
    variance: Floats  # (parameters, bands), as the weights predict it
    isf: Floats  # (lags, bands)
    measured: Floats  # (lags, bands), the ISF that the data give with the fitted A and B
    reduced_chi_squared: Floats  # (bands,)

    @property
    def converged(self) -> Mask:
        return self.fit.has_minimum


def fit_bands(free: Fit, isf_model: IsfModel, q: Floats, lag_time: Floats) -> BandFits:
    """Fit each band from the best of the model's starts. `q` and `lag_time` are in its parameters' units."""
    observed = free.observed
    decay_time = free.model.decay_time * lag_time[0] / observed.lags[0]
    starts = [np.array(np.broadcast_arrays(q, *start)[1:], float) for start in isf_model.starts(q, decay_time)]
    laws = [IsfLaw(isf_model, q, lag_time, start) for start in starts]
    rise = np.maximum(observed.value.max(axis=0) - free.model.floor.value[0], np.ptp(observed.value, axis=0))
    base = without_msd(free).at({"log_amplitude": np.log(rise)[None]})
    weights = free.point_weights.T[:, :, None] * np.eye(lag_time.size)

    # A few steps show which start is the best.
    trials = [fitted(base.adding(law), weights, max_steps=8) for law in laws]
    best = np.argmin([np.nan_to_num(trial.point.chi_squared_per_band, nan=np.inf) for trial in trials], axis=0)
    model = trials[0].model
    start = {name: np.choose(best, [trial.model.values[name] for trial in trials]) for name in model.free}
    return _band_fits(fitted(model.at(start), weights, parent=free), laws[0])


def fit_first_parameter(joint: Fit, law: IsfLaw) -> BandFits:
    """Fit the first parameter and A in each band alone, with all else as in this fit of all bands."""
    first, *others = (one.value.item() for one in law.natural(joint.model))
    whole = law.isf_model
    alone = replace(
        whole, function=lambda q, t, value: whole.function(q, t, value, *others), parameters=whole.parameters[:1]
    )
    per_band = replace(law, isf_model=alone, start=np.full((1, law.q.size), first))
    model = joint.model.without(law.name).holding_all(but=[Amplitude.name]).adding(per_band)
    return _band_fits(fitted(model, joint.point.weights, parent=joint, max_steps=8), per_band)


def _band_fits(fit: Fit, law: IsfLaw) -> BandFits:
    observed = fit.observed
    natural = law.natural(fit.model)
    variances = fit.point.layout.named(fit.point.covariance.diagonal())
    return BandFits(
        fit=fit,
        parameters=[fit.quantity(one) for one in natural],
        variance=np.vstack([variances[name] * slope**2 for one in natural for name, slope in one.slopes.items()]),
        isf=fit.model.isf.value + 0 * observed.value,
        measured=fit.model.isf_of(observed.value),
        reduced_chi_squared=fit.point.chi_squared_per_band / max(observed.lags.size - len(fit.model.free), 1),
    )
