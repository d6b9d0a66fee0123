"""A model as a least-squares problem: its chi-squared, its normal equations, and how its fit follows the data.

Bands are independent of each other, and the lags within a band are not. So the weights are one matrix per band.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.model.model import Evidence, Model
from rt_ddm.inference.model.parameters import Layout, Per, Prior
from rt_ddm.inference.numerics.solver import Limits, solve


class LeastSquares:
    """Chi-squared of D, of the further evidence and of the priors, as a function of the free parameters."""

    def __init__(self, model: Model, weights: Floats) -> None:
        """`weights` (bands, lags, lags) is the inverse of each band's covariance."""
        self.weights = weights
        self.layout = layout = Layout(model.free.values(), model.observed.value.shape)
        self.start = layout.vector(model.values[name] for name in layout.places)
        priors = [parameter.prior or Prior(0.0, np.inf) for parameter in layout.parameters]
        self.prior_centre = layout.vector(prior.centre for prior in priors)
        self.prior_precision = layout.vector(prior.spread**-2 for prior in priors)
        self.is_band_by_band = len(layout.names(Per.BAND)) == len(priors) and not model.evidence
        self._latest = self.start, Linearised(self, model, self.start)

    def limits(self, pinned: Iterable[str] = ()) -> Limits:
        """Return the bounds. A pinned parameter stays where it starts, and its error is still allowed for."""
        layout = self.layout
        low = layout.vector(parameter.low for parameter in layout.parameters)
        high = layout.vector(parameter.high for parameter in layout.parameters)
        for place in (layout.places[name] for name in pinned):
            low[place] = high[place] = self.start[place]
        longest_step = layout.vector(parameter.longest_step for parameter in layout.parameters)
        groups = layout.grid[1] if self.is_band_by_band else 1
        return Limits(low, high, longest_step, group=np.arange(layout.size) % groups)

    def at(self, values: Floats) -> "Linearised":
        latest_values, latest = self._latest
        if not np.array_equal(values, latest_values):
            self._latest = values, Linearised(self, latest.model.at(self.layout.named(values)), values)
        return self._latest[1]

    def chi_squared(self, values: Floats) -> Floats:
        point = self.at(values)
        return point.chi_squared_per_band if self.is_band_by_band else np.array([point.chi_squared])

    def normal_equations(self, values: Floats) -> tuple[Floats, Floats]:
        point = self.at(values)
        return point.normal, point.gradient


class Linearised:
    """The problem near one set of values."""

    def __init__(self, problem: LeastSquares, model: Model, values: Floats) -> None:
        self.model = model
        self.layout = problem.layout
        self.weights = problem.weights
        self.prior_precision = problem.prior_precision
        self._from_prior = values - problem.prior_centre

    @cached_property
    def chi_squared_per_band(self) -> Floats:
        """Of D alone."""
        return np.sum(self.model.residual * self._weighted_residual, axis=0)

    @cached_property
    def chi_squared(self) -> float:
        """Of everything."""
        of_evidence = sum(residual @ residual for residual in self._evidence_residuals)
        return float(self.chi_squared_per_band.sum() + of_evidence + self.prior_precision @ self._from_prior**2)

    @cached_property
    def normal(self) -> Floats:
        """J^T W J, built from its blocks, since most of J is zero."""
        layout = self.layout
        others = self._by_others
        weighted = self.weights @ others
        within_band = others.transpose(0, 2, 1) @ weighted
        normal = np.diag(self.prior_precision)
        first_of_run = layout.size - len(layout.names(Per.RUN))
        normal[first_of_run:] += self._scattered(within_band[:, len(self._band_places) :].transpose(1, 0, 2))
        for column, places in enumerate(self._band_places):
            for other_column, other_places in enumerate(self._band_places):
                normal[places, other_places] += within_band[:, column, other_column]
        for places, by_lag in self._by_lag:
            normal[places] += self._scattered((by_lag[:, :, None] * weighted).transpose(1, 0, 2))
            for other_places, other in self._by_lag:
                normal[places[:, None], other_places] += np.einsum("bl,blk,bk->lk", by_lag, self.weights, other)
        first_of_band = first_of_run - len(self._band_places) * layout.grid[1]
        normal[first_of_band:, :first_of_band] = normal[:first_of_band, first_of_band:].T
        normal[first_of_band:first_of_run, first_of_run:] = normal[first_of_run:, first_of_band:first_of_run].T
        for jacobian in self.evidence_jacobians:
            normal += jacobian.T @ jacobian
        return normal

    @cached_property
    def gradient(self) -> Floats:
        """Half the downhill gradient of chi-squared."""
        gradient = self._projected(self._weighted_residual[None])[0] - self.prior_precision * self._from_prior
        for jacobian, residual in zip(self.evidence_jacobians, self._evidence_residuals, strict=True):
            gradient -= residual @ jacobian
        return gradient

    @cached_property
    def covariance(self) -> Floats:
        """Of the parameters, as the weights predict it. It gives their response to the data, and no interval."""
        return solve(self.normal, np.eye(self.layout.size))

    @cached_property
    def evidence_jacobians(self) -> list[Floats]:
        return [self.jacobian_of(evidence) for evidence in self.model.evidence]

    def jacobian_of(self, evidence: Evidence) -> Floats:
        return _mixed(evidence, self.layout.jacobian(evidence.residual, evidence.lags))

    def project(self, changes: Floats) -> Floats:
        """Return J^T W times changes of D: (changes, lags, bands) to (changes, parameters)."""
        return self._projected(weigh(self.weights, changes))

    def predict(self, steps: Floats) -> Floats:
        """Return J times steps of the parameters: (steps, parameters) to (steps, lags, bands)."""
        first_of_run = self.layout.size - len(self.layout.names(Per.RUN))
        per_band = np.empty((self.layout.grid[1], self._by_others.shape[2], len(steps)))
        per_band[:, len(self._band_places) :] = steps[:, first_of_run:].T
        for column, places in enumerate(self._band_places):
            per_band[:, column] = steps[:, places].T
        changes = self._by_others @ per_band
        for places, by_lag in self._by_lag:
            changes += by_lag[:, :, None] * steps[:, places].T
        return changes.T

    def _projected(self, weighted: Floats) -> Floats:
        by_band = weighted.transpose(2, 0, 1)
        projected = self._scattered((by_band @ self._by_others).transpose(1, 0, 2))
        for places, by_lag in self._by_lag:
            projected[:, places] = np.einsum("bnl,bl->nl", by_band, by_lag)
        return projected

    def _scattered(self, per_band: Floats) -> Floats:
        """Gather (rows, bands, the columns of `_by_others`) into (rows, parameters)."""
        count = len(self._band_places)
        rows = np.zeros((len(per_band), self.layout.size))
        for column, places in enumerate(self._band_places):
            rows[:, places] = per_band[:, :, column]
        rows[:, self.layout.size - per_band.shape[2] + count :] = per_band[:, :, count:].sum(axis=1)
        return rows

    @cached_property
    def _band_places(self) -> list[Ints]:
        return [self.layout.places[name].ravel() for name in self.layout.names(Per.BAND)]

    @cached_property
    def _by_lag(self) -> list[tuple[Ints, Floats]]:
        """For each parameter per lag: its places, and the derivative of D as (bands, lags)."""
        return [
            (self.layout.places[name].ravel(), self._derivatives([name])[:, :, 0])
            for name in self.layout.names(Per.LAG)
        ]

    @cached_property
    def _by_others(self) -> Floats:
        return self._derivatives(self.layout.names(Per.BAND) + self.layout.names(Per.RUN))

    def _derivatives(self, names: list[str]) -> Floats:
        """Return those of D, as (bands, lags, names). A band that is not finite must not spoil the others."""
        slopes = self.model.structure_function.slopes
        derivatives = np.empty((len(names), *self.layout.grid))
        for derivative, name in zip(derivatives, names, strict=True):
            derivative[:] = slopes.get(name, 0.0)
        return np.ascontiguousarray(_finite(derivatives).T)

    @cached_property
    def _weighted_residual(self) -> Floats:
        return weigh(self.weights, _finite(self.model.residual))

    @cached_property
    def _evidence_residuals(self) -> list[Floats]:
        return [_mixed(one, one.residual.value.ravel()) for one in self.model.evidence]


def linearised(model: Model, weights: Floats) -> Linearised:
    """Return the problem near the model's own values."""
    problem = LeastSquares(model, weights)
    return problem.at(problem.start)


def weigh(weights: Floats, data: Floats) -> Floats:
    """Apply each band's matrix to (..., lags, bands)."""
    columns = np.ascontiguousarray(data.reshape(-1, *data.shape[-2:]).T)
    return (weights @ columns).T.reshape(data.shape)


def _mixed(evidence: Evidence, per_point: Floats) -> Floats:
    return per_point if evidence.mixing is None else evidence.mixing @ per_point


def _finite(array: Floats) -> Floats:
    return array if np.isfinite(array.sum()) else np.nan_to_num(array, posinf=0, neginf=0)
