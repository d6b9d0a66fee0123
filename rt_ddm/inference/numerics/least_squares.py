"""The linear algebra of a fit with one parameter per lag, one per band, and a few that all share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv

from rt_ddm.data.arrays import Floats


@dataclass(frozen=True)
class Linearised:
    """A model's derivatives on the (lags, bands) grid. Parameters are ordered lags, bands, shared."""

    weights: Floats  # (bands, lags, lags), the inverse of each band's covariance
    by_lag: Floats  # (lags, bands)
    by_band: Floats  # (lags, bands)
    shared: Floats  # (shared, lags, bands)
    prior: Floats  # (parameters, parameters), the precision of the prior

    @cached_property
    def normal(self) -> Floats:
        lags, bands = self.by_lag.shape
        size = lags + bands + len(self.shared)
        normal = np.zeros((size, size))
        by_lag, weighted = np.ascontiguousarray(self.by_lag.T), weigh(self.weights, self.by_band)
        normal[:lags, :lags] = np.einsum("bl,blk,bk->lk", by_lag, self.weights, by_lag)
        band = np.arange(lags, lags + bands)
        normal[band, band] = np.sum(weighted * self.by_band, axis=0)
        normal[:lags, band] = weighted * self.by_lag
        normal[band, :lags] = normal[:lags, band].T
        normal[lags + bands :] = self.project(self.shared)
        normal[:, lags + bands :] = normal[lags + bands :].T
        return normal + self.prior

    def project(self, data: Floats) -> Floats:
        """J^T W data: (..., lags, bands) to (..., parameters)."""
        weighted = weigh(self.weights, data)
        parts = [
            np.einsum("...lb,lb->...l", weighted, self.by_lag),
            np.einsum("...lb,lb->...b", weighted, self.by_band),
            np.einsum("...lb,slb->...s", weighted, self.shared),
        ]
        return np.concatenate(parts, axis=-1)

    def solve(self, projected: Floats, damping: float = 1e-10) -> Floats:
        """The parameter steps for (..., parameters) projections."""
        scale = 1 / np.sqrt(np.maximum(self.normal.diagonal(), 1e-300))
        matrix = self.normal * scale * scale[:, None]
        matrix.flat[:: scale.size + 1] += damping
        _, steps, failed = dposv(matrix.T, (projected * scale).T, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the fit's parameters cannot be told apart")
        return steps.T * scale

    def respond(self, data: Floats) -> Floats:
        """How the fitted parameters answer a small change in the data."""
        return self.solve(self.project(data))

    def predict(self, steps: Floats) -> Floats:
        """J steps: (..., parameters) to (..., lags, bands)."""
        lags, bands, shared = self.split(steps)
        return lags[..., None] * self.by_lag + bands[..., None, :] * self.by_band + np.tensordot(shared, self.shared, 1)

    def gradient(self, residual: Floats, distance: Floats) -> Floats:
        """Half the downhill gradient of chi-squared plus the prior, at this distance from the prior's centre."""
        return self.project(residual) - self.prior @ distance

    def split(self, parameters: Floats) -> list[Floats]:
        lags, bands = self.by_lag.shape
        return [parameters[..., :lags], parameters[..., lags : lags + bands], parameters[..., lags + bands :]]


def weigh(weights: Floats, data: Floats) -> Floats:
    """Apply each band's matrix to (..., lags, bands)."""
    columns = np.ascontiguousarray(data.reshape(-1, *data.shape[-2:]).T)
    return (weights @ columns).T.reshape(data.shape)
