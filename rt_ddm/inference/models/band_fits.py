"""Fits D = A (1 - f) + B with a model of f to each band alone, by weighted least squares, all at once."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, j0, logit

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.inference.models.isf_model import IsfModel
from rt_ddm.inference.msd.fit import Fit

TRIAL_STEPS = 8  # from each start, after which the best goes on
MAX_STEPS = 40
TOLERANCE = 1e-3  # of chi-squared
MAX_STEP = 1.5  # of a log or a logit
LIMIT = 25.0  # of a log or a logit, which keeps a runaway finite
NUDGE = 1e-6  # for the numerical derivatives


@dataclass(frozen=True)
class BandFits:
    values: Floats  # (parameters, bands)
    draws: Floats  # (draws, parameters, bands)
    variance: Floats  # (parameters, bands), as the weights predict it
    amplitude: Floats  # (bands,)
    isf: Floats  # (lags, bands)
    measured: Floats  # (lags, bands), the ISF that the data give with the fitted A and B
    misfit: Floats  # (bands,), chi-squared per degree of freedom
    settled: Mask  # (bands,), whether the fit reached a minimum


class _Problem:
    """Parameters are (bands, A and B and the model's), each on a scale where it is unbounded and near 1."""

    def __init__(self, fit: Fit, model: IsfModel, q: Floats, lag_time: Floats, start: Floats) -> None:
        self._model, self._q, self._time = model, q[:, None], lag_time
        self._flow = j0(fit.model.flow_phase).T
        if fit.observed.common_msd is not None:
            self._flow *= np.exp(-np.outer(fit.observed.q**2 / 4, np.exp(fit.model.log_msd) - fit.msd.value))
        self.level = fit.observed.value.max(axis=0)[:, None]
        self.data = (fit.observed.value - fit.model.static * fit.model.dust_fall).T / self.level
        self.root = np.sqrt(fit.model.point_weights).T * self.level
        self._scale = np.where(start != 0, np.abs(start), 1)

    def unbounded(self, values: Floats) -> Floats:
        maps = {"positive": np.log, "share": logit}
        columns = [
            maps[p.kind](value) if p.kind in maps else value / scale
            for p, value, scale in zip(self._model.parameters, values, self._scale, strict=True)
        ]
        return np.column_stack([self.data.max(axis=1), self.data.min(axis=1) / 2, *columns])

    def natural(self, parameters: Floats) -> Floats:
        maps = {"positive": np.exp, "share": expit}
        return np.array(
            [
                maps[p.kind](np.clip(value, -LIMIT, LIMIT)) if p.kind in maps else value * scale
                for p, value, scale in zip(self._model.parameters, parameters.T[2:], self._scale, strict=True)
            ]
        )

    def isf(self, parameters: Floats) -> Floats:
        return self._model.function(self._q, self._time, *self.natural(parameters)[..., None]) * self._flow

    def residual(self, parameters: Floats) -> Floats:
        return self.root * (self.data - parameters[:, :1] * (1 - self.isf(parameters)) - parameters[:, 1:2])

    def jacobian(self, parameters: Floats, residual: Floats) -> Floats:
        moved = [self.residual(parameters + NUDGE * unit) for unit in np.eye(parameters.shape[1])]
        return np.nan_to_num((residual - np.array(moved)) / NUDGE, posinf=0, neginf=0).transpose(1, 0, 2)


def fit_bands(fit: Fit, model: IsfModel, q: Floats, lag_time: Floats) -> BandFits:
    """Each band's parameters. `q` and `lag_time` are those of `fit`, in the units that these are to have."""
    decay_time = fit.model.decay_time * lag_time[0] / fit.observed.lags[0]
    starts = [np.array(np.broadcast_arrays(q, *start)[1:], float) for start in model.starts(q, decay_time)]
    problem = _Problem(fit, model, q, lag_time, starts[0])
    tried = [_descend(problem, problem.unbounded(start), TRIAL_STEPS) for start in starts]
    best = np.argmin([cost for _, cost, _ in tried], axis=0), np.arange(q.size)
    parameters, cost, settled = _descend(problem, np.array([reached for reached, _, _ in tried])[best], MAX_STEPS)

    jacobian = problem.jacobian(parameters, problem.residual(parameters))
    normal = jacobian @ jacobian.transpose(0, 2, 1)
    # The tiny ridge gives a parameter that the data do not fix a huge variance, where a pseudo-inverse gives none.
    ridge = (1e-13 * np.trace(normal, axis1=1, axis2=2) + 1e-9)[:, None, None] * np.eye(len(normal[0]))
    covariance = np.linalg.inv(normal + ridge)
    gain = (covariance @ jacobian)[:, 2:] * (problem.root / problem.level)[:, None]
    values = problem.natural(parameters)
    slope = (problem.natural(parameters + NUDGE) - values) / NUDGE
    return BandFits(
        values=values,
        draws=np.einsum("bpl,nlb->npb", gain, fit.observed.draws) * slope,
        variance=np.diagonal(covariance, axis1=1, axis2=2).T[2:] * slope**2,
        amplitude=parameters[:, 0] * problem.level[:, 0],
        isf=problem.isf(parameters).T,
        measured=(1 - (problem.data - parameters[:, 1:2]) / parameters[:, :1]).T,
        misfit=cost / max(lag_time.size - parameters.shape[1], 1),
        settled=settled & np.all(np.any(jacobian != 0, axis=2), axis=1),
    )


def _descend(problem: _Problem, parameters: Floats, steps: int) -> tuple[Floats, Floats, Mask]:
    """Levenberg-Marquardt. Returns the parameters, chi-squared, and which bands reached a minimum."""
    residual = problem.residual(parameters)
    cost = np.nan_to_num(np.sum(residual**2, axis=1), nan=np.inf, posinf=np.inf)
    damping, settled = np.full(len(cost), 1e-2), np.zeros(len(cost), bool)
    eye = np.eye(parameters.shape[1])
    for _ in range(steps):
        jacobian = problem.jacobian(parameters, residual)
        normal = jacobian @ jacobian.transpose(0, 2, 1)
        gradient = jacobian @ np.nan_to_num(residual, posinf=0, neginf=0)[..., None]
        step = np.linalg.solve(normal + (damping[:, None, None] * (normal + 1) + 1e-9) * eye, gradient)[..., 0]
        expected = np.sum(step * gradient[..., 0], axis=1)
        settled |= (expected < TOLERANCE * (1 + cost / 10)) & (damping < 1) & np.isfinite(cost)
        if settled.all():
            break
        step *= MAX_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True), MAX_STEP)
        trial = problem.residual(parameters + step)
        better = (np.sum(trial**2, axis=1) < cost) & ~settled
        parameters = np.where(better[:, None], parameters + step, parameters)
        residual = np.where(better[:, None], trial, residual)
        cost = np.where(better, np.sum(trial**2, axis=1), cost)
        damping = np.clip(np.where(better, damping / 5, damping * 8), 1e-9, 1e9)
    return parameters, cost, settled
