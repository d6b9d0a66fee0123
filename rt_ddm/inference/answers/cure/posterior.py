"""How probable each gel time is, given the shapes of the stretches.

At each trial time the other parameters of `Scaling` are fitted, and integrated out by Laplace's method. The trial
times reach beyond both ends of the run, so that "no gel point in this run" competes on equal terms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.answers.cure.scaling import PARAMETERS, PER_SIDE, SHARED, Scaling
from rt_ddm.inference.answers.cure.shapes import Shapes

INSTANTS = np.array([-0.354, 0.0, 0.354])  # of a stretch's duration, over which the MSD is averaged (Chebyshev's rule)
BEYOND = np.array([0.0, 0.1, 0.35, 1.0])  # trial times past each end of the run, in half its length
TRIALS = 20  # within the run, and as many again where the gel point turns out to be
TAIL = 8.0  # degrees of freedom of Student's t for a whole curve, since stretches differ in their noise
ROUNDS = 25
STEP = 1e-5  # of a score, for the derivatives


@dataclass(frozen=True)
class Trials:
    """The best fit at each trial gel time."""

    gel_time: Floats  # (trials,), rising
    scores: Floats  # (trials, PARAMETERS)
    covariance: Floats  # (trials, PARAMETERS, PARAMETERS)
    log_evidence: Floats  # (trials,)

    @property
    def probability(self) -> Floats:
        """That of each trial's share of the time axis."""
        return softmax(self.log_evidence + np.log(np.gradient(self.gel_time)))


def curve_cost(residuals: Floats, points: Ints) -> Floats:
    """Return minus the log likelihood of each curve, from its whitened residuals (..., curves, lags)."""
    return (TAIL + points) * np.log1p(np.sum(residuals**2, axis=-1) / TAIL) / 2


class Posterior:
    def __init__(self, shapes: Shapes, exposure: float | None) -> None:
        self._shapes = shapes
        self._exposure = exposure
        self._reach = float(np.ptp(shapes.time)) / 2
        self._instants = (shapes.time[:, None] + shapes.duration[:, None] * INSTANTS).reshape(-1, 1)

    def trials(self) -> Trials:
        """Fit trial times across the run, and then more of them where the gel point is probable."""
        first, last = self._shapes.time[[0, -1]]
        within = np.interp(np.linspace(0, 1, TRIALS), np.linspace(0, 1, self._shapes.time.size), self._shapes.time)
        times = np.unique([*(first - self._reach * BEYOND), *within, *(last + self._reach * BEYOND)])
        coarse = self._fitted(times, np.zeros((times.size, PARAMETERS)))
        likely = np.flatnonzero(coarse.log_evidence > coarse.log_evidence.max() - 7)
        low, high = times[np.clip([likely[0] - 1, likely[-1] + 1], 0, times.size - 1)]
        finer = np.linspace(low, high, TRIALS + 2)
        # Starting from the best fit also frees a trial that was caught in a poor minimum.
        fine = self._fitted(finer, np.tile(coarse.scores[coarse.log_evidence.argmax()], (finer.size, 1)))
        outside = (times < low) | (times > high)
        order = np.argsort(np.append(times[outside], finer))
        parts = (np.concatenate([getattr(coarse, name)[outside], part])[order] for name, part in vars(fine).items())
        return Trials(*parts)

    def scaling(self, gel_time: Floats, scores: Floats) -> Scaling:
        """Return the samples with these gel times (...) and scores (..., PARAMETERS)."""
        by_parameter = np.moveaxis(scores, -1, 0)[..., None, None]
        return Scaling(gel_time[..., None, None], by_parameter, self._reach, self._shapes.lags[0], self._exposure)

    def _fitted(self, gel_time: Floats, start: Floats) -> Trials:
        """Minimise at all trial times together, by Levenberg and Marquardt's method. One by one would take seconds."""
        points = self._shapes.points
        scores = start.copy()
        residuals = self._residuals(gel_time, scores)
        cost = self._cost(residuals, scores)
        damping = np.full(gel_time.size, 3.0)
        hessian = np.zeros((gel_time.size, PARAMETERS, PARAMETERS))
        active = np.arange(gel_time.size)
        for _ in range(ROUNDS):
            weight = np.sqrt((TAIL + points) / (TAIL + np.sum(residuals[active] ** 2, axis=-1)))[..., None]
            jacobian = self._jacobian(gel_time[active], scores[active]) * weight[:, None]
            jacobian = jacobian.reshape(active.size, PARAMETERS, -1)
            weighted = (residuals[active] * weight).reshape(active.size, -1, 1)
            hessian[active] = jacobian @ jacobian.swapaxes(1, 2) + np.eye(PARAMETERS)
            gradient = jacobian @ weighted + scores[active, :, None]
            # Three dampings are tried at once, so that hardly a round is wasted.
            dampings = damping[active] * np.array([[0.1], [1], [30]])
            damped = hessian[active] + dampings[..., None, None] * np.eye(PARAMETERS)
            tried = scores[active] - np.clip(np.linalg.solve(damped, gradient)[..., 0], -1.5, 1.5)
            tried_residuals = self._residuals(gel_time[active], tried)
            tried_cost = self._cost(tried_residuals, tried)
            best = tried_cost.argmin(axis=0), np.arange(active.size)
            gain = cost[active] - tried_cost[best]
            better = gain > 0
            scores[active[better]] = tried[best][better]
            residuals[active[better]] = tried_residuals[best][better]
            cost[active[better]] = tried_cost[best][better]
            damping[active] = np.where(better, dampings[best], 300 * damping[active])
            active = active[np.where(better, gain > 0.02, damping[active] < 1e6)]
            if not active.size:
                break
        log_evidence = -cost - np.linalg.slogdet(hessian)[1] / 2
        return Trials(gel_time, scores, np.linalg.inv(hessian), log_evidence)

    def _cost(self, residuals: Floats, scores: Floats) -> Floats:
        """Return minus the log of the likelihood times the prior."""
        cost = curve_cost(residuals, self._shapes.points).sum(axis=-1) + np.sum(scores**2, axis=-1) / 2
        return np.where(np.isnan(cost), np.inf, cost)

    def _residuals(self, gel_time: Floats, scores: Floats) -> Floats:
        """Return the whitened model less the data: (..., curves, lags)."""
        shapes = self._shapes
        log_msd = self.scaling(gel_time, scores).log_msd(self._instants, shapes.lags)
        return shapes.whitened(self._by_curve(log_msd) - shapes.log_msd)

    def _jacobian(self, gel_time: Floats, scores: Floats) -> Floats:
        """Return the derivatives of the residuals: (trials, PARAMETERS, curves, lags).

        An instant lies on one side of the gel point only, so a score of the liquid and one of the solid share a step.
        """
        shared, per_side = len(SHARED), len(PER_SIDE)
        steps = np.eye(PARAMETERS)[: shared + per_side]
        steps[shared:, shared + per_side :] = np.eye(per_side)
        moved = scores[:, None] + STEP * np.vstack([np.zeros(PARAMETERS), steps])
        log_msd = self.scaling(gel_time[:, None], moved).log_msd(self._instants, self._shapes.lags)
        change = (log_msd[:, 1:] - log_msd[:, :1]) / STEP
        is_liquid = self._instants < gel_time[:, None, None, None]
        sides = change[:, shared:]
        change = np.concatenate([change[:, :shared], sides * is_liquid, sides * ~is_liquid], axis=1)
        return self._shapes.whitened(self._by_curve(change))

    def _by_curve(self, at_instants: Floats) -> Floats:
        return at_instants.reshape(*at_instants.shape[:-2], -1, INSTANTS.size, at_instants.shape[-1]).mean(axis=-2)
