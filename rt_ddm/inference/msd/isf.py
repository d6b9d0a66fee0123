"""The structure function smoothed by the Gaussian process, and the ISF that follows from it."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.fit import Fit, degrees_of_freedom
from rt_ddm.inference.msd.weighted import GONE
from rt_ddm.inference.numerics.gaussian_process import GaussianProcess
from rt_ddm.inference.numerics.sampling import Interval, Sampled
from rt_ddm.inference.structure.structure_function import Observed


@dataclass(frozen=True)
class Smoothed:
    """log D on the measured grid: (lags, bands)."""

    mean: Floats
    draws: Floats  # of the sampling error, passed through the same linear smoother
    variance: Floats  # the process's own, which measures interpolation only
    noise: Floats  # the variance of a measured point about the process


def smooth(observed: Observed) -> Smoothed:
    lags, q = np.log(observed.lags), np.log(observed.q)
    noise = (observed.pairs[0] / observed.pairs, observed.modes.max() / observed.modes)
    measured = np.log(observed.value)
    process = GaussianProcess.fit(lags, q, measured, noise)
    return Smoothed(
        mean=process.mean(measured, lags, q),
        draws=process.mean(observed.draws / observed.value, lags, q),
        variance=process.uncertainty(lags, q),
        noise=process.variance * process.nugget * np.outer(*noise),
    )


def isf_from(fit: Fit, structure_function: Floats) -> Floats:
    """f = 1 - (D - B) / A, less what moving dust and the microscope's unsteady motion add: (lags, bands)."""
    model = fit.model
    measured = 1 - (structure_function - model.floor - model.static * model.dust_fall) / model.amplitude
    if fit.observed.common_msd is None:
        return measured
    steady = np.exp(np.minimum(np.outer(np.exp(model.log_msd) - fit.msd.value, fit.observed.q**2 / 4), GONE))
    return measured + model.isf * (steady - 1)


def isf(fit: Fit) -> Interval:
    """f = 1 - (D - B) / A with the smoothed D: (lags, bands)."""
    model, smoothed = fit.model, smooth(fit.observed)
    value = np.exp(smoothed.mean)
    fallen = 1 - isf_from(fit, value)
    draws = (value * smoothed.draws - fit.floor_draws - fallen * fit.amplitude.draws[:, None]) / model.amplitude
    memory = np.maximum(np.minimum(fit.observed.lags[:, None], model.decay_time), fit.memory)
    sampled = Sampled(1 - fallen, -draws, degrees_of_freedom(fit.observed, memory))
    interpolation = 1.96 * np.sqrt(smoothed.variance) * value
    return sampled.interval(np.hypot(interpolation, fallen * fit.amplitude_gap / 2) / np.abs(model.amplitude))
