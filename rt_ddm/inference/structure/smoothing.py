"""The structure function smoothed by the Gaussian process."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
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


def unsmoothed(observed: Observed) -> Smoothed:
    """Return log D as it was measured. That of a beat leaps from one lag to the next, which no smoother can follow."""
    nothing = np.zeros(observed.value.shape)
    return Smoothed(np.log(observed.value), observed.draws / observed.value, variance=nothing, noise=nothing)
