"""Fits a model of the ISF to each band alone, with its own A and B."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.inference.answers.isf_law import IsfLaw, without_msd
from rt_ddm.inference.answers.isf_model import IsfModel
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
    fit = fitted(model.at(start), weights, parent=free)

    natural = laws[0].natural(fit.model)
    variances = fit.point.layout.named(fit.point.covariance.diagonal())
    return BandFits(
        fit=fit,
        parameters=[fit.quantity(one) for one in natural],
        variance=np.vstack([variances[name] * slope**2 for one in natural for name, slope in one.slopes.items()]),
        isf=fit.model.isf.value + 0 * observed.value,
        measured=fit.model.isf_of(observed.value),
        reduced_chi_squared=fit.point.chi_squared_per_band / max(lag_time.size - len(model.free), 1),
    )
