"""Least squares of one ISF for all bands at once, with A and B free in each band."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import j0

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.inference.msd.fit import Fit

AREA_PER_PARTICLE, USUAL_FIELD = 55.0, 256.0  # px^2 and px, since particles are not counted
Isf = Callable[[Floats], Floats]  # from the parameters to f (bands, lags)


@dataclass(frozen=True)
class Solution:
    parameters: Floats
    draws: Floats  # (draws, parameters)
    chi_squared: float


class JointFit:
    """Takes its weights, the drift and the lamp's part from the weighted fit. Arrays are (bands, lags)."""

    def __init__(self, fit: Fit, bands: Mask | slice = slice(None)) -> None:
        model, observed = fit.model, fit.observed
        values, vectors = np.linalg.eigh(fit.linear.weights[bands])
        self._roots = vectors * np.sqrt(values.clip(0))[:, None, :]
        self.q, self.lags = observed.q[bands, None], observed.lags
        self.flow = j0(model.flow_phase).T[bands]
        if observed.common_msd is not None:
            self.flow *= np.exp(-(self.q**2) / 4 * (np.exp(model.log_msd) - fit.msd.value))
        level = np.einsum("blk->bk", self._roots)
        self._level = level / np.linalg.norm(level, axis=1, keepdims=True)
        self.data = self.whitened((observed.value - model.floor - model.static * model.dust_fall).T[bands])
        self.draws = self.whitened(observed.draws.transpose(0, 2, 1)[:, bands])

    def whitened(self, values: Floats) -> Floats:
        """Of unit variance, and without what B can explain."""
        white = (values[..., None, :] @ self._roots)[..., 0, :]
        return without(white, self._level)

    def rise(self, isf: Floats) -> tuple[Floats, Floats]:
        """The whitened shape of 1 - f, of length 1 in each band, and A."""
        shape = self.whitened(1 - isf * self.flow)
        length = np.linalg.norm(shape, axis=1, keepdims=True) + 1e-300
        return shape / length, np.sum(self.data * shape, axis=1, keepdims=True) / length**2

    def solve(self, isf: Isf, start: Floats, bounds: tuple[Floats, Floats], prior: Floats) -> Solution:
        """`prior` is one over the spread with which each parameter is expected to be zero."""

        def residual(parameters: Floats) -> Floats:
            return np.append(without(self.data, self.rise(isf(parameters))[0]), prior * parameters)

        found = least_squares(residual, np.clip(start, *bounds), bounds=bounds, x_scale="jac", ftol=1e-5, max_nfev=40)
        draws = without(self.draws, self.rise(isf(found.x))[0]).reshape(len(self.draws), -1)
        free = found.active_mask == 0
        gain = np.zeros((start.size, draws.shape[1]))
        gain[free] = np.linalg.pinv(found.jac[:, free])[:, : draws.shape[1]]
        return Solution(found.x, -draws @ gain.T, 2 * found.cost)


def without(values: Floats, unit: Floats) -> Floats:
    return values - unit * np.sum(values * unit, axis=-1, keepdims=True)


def sample_doubt(fit: Fit, spread: Floats) -> Floats:
    """Of the mean of a property with this spread among the particles.

    Which particles happen to be in view changes too slowly for the draws to show it.
    """
    return 2 * spread * np.sqrt(AREA_PER_PARTICLE) / (fit.observed.field or USUAL_FIELD)


def share_doubt(fit: Fit, share: Floats) -> Floats:
    return sample_doubt(fit, np.sqrt(np.clip(share * (1 - share), 0, None)))
