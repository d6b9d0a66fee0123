"""The structure function smoothed by the Gaussian process, and the ISF that follows from it."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.msd.transport import own_msd
from rt_ddm.inference.numerics.budget import APPROXIMATION, Interval
from rt_ddm.inference.numerics.gaussian_process import GaussianProcess
from rt_ddm.inference.structure.structure_function import Observed


@dataclass(frozen=True)
class Smoothed:
    """log D on the measured grid: (lags, bands)."""

    mean: Floats
    draws: Floats  # of the sampling error, passed through the same linear smoother
    variance: Floats  # the process's own, which measures interpolation only
    noise: Floats  # the variance of a measured point about the process


def smooth(observed: Observed) -> Smoothed:
    """Fit the Gaussian process to log D over log lag and log q, and return its prediction there."""
    lags = np.log(observed.lags)
    q = np.log(observed.q)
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
    """Return f = 1 - (D - B) / A, without what moving dust and the microscope's unsteady motion add: (lags, bands)."""
    model = fit.model
    of_microscope = (model.msd.value - own_msd(fit).value) * fit.observed.q**2 / 4
    return model.isf_of(structure_function) + model.isf.value * np.expm1(np.minimum(of_microscope, 50))


def isf(fit: Fit) -> Interval:
    """Return f with the smoothed D: (lags, bands). Its errors are those of that D, of A and of B."""
    model = fit.model
    smoothed = smooth(fit.observed)
    value = np.exp(smoothed.mean)
    amplitude = model.amplitude.value
    correlation_time = np.minimum(fit.observed.lags[:, None], model.decay_time)
    from_fit = fit.quantity((model.background - value) / model.amplitude, correlation_time)
    draws = from_fit.draws - fit.short_run_factor * value * smoothed.draws / amplitude
    interpolation = 1.96 * np.sqrt(smoothed.variance) * value / amplitude
    return replace(from_fit, value=isf_from(fit, value), draws=draws).allowing(APPROXIMATION, interpolation).interval
