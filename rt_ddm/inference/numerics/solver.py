"""The one solver: least squares within bounds, by the method of Levenberg and Marquardt.

It knows nothing of the model. A problem may consist of independent groups of parameters, such as bands that are each
fitted alone. They are solved together, and each converges or fails by itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dposv

from rt_ddm.data.arrays import Floats, Ints, Mask

MAX_STEPS = 30  # A sound fit takes under ten. One that follows a long, curved valley takes some twenty.
SMALL_GAIN = 0.02  # in chi-squared: a step that gains less moves no parameter by more than a seventh of its error


class Problem(Protocol):
    def chi_squared(self, values: Floats) -> Floats:
        """Return each group's chi-squared, with its priors."""

    def normal_equations(self, values: Floats) -> tuple[Floats, Floats]:
        """Return J^T W J and J^T W (data - model), with the priors."""


@dataclass(frozen=True)
class Residuals:
    """A small problem, given as a function from parameters near 1 to residuals in standard errors."""

    function: Callable[[Floats], Floats]

    def jacobian(self, values: Floats) -> Floats:
        moved = np.array([self.function(values + 1e-7 * unit) for unit in np.eye(values.size)])
        return (moved - self.function(values)).T / 1e-7

    def chi_squared(self, values: Floats) -> Floats:
        return np.sum(self.function(values) ** 2, keepdims=True)

    def normal_equations(self, values: Floats) -> tuple[Floats, Floats]:
        jacobian = self.jacobian(values)
        return jacobian.T @ jacobian, -self.function(values) @ jacobian


@dataclass(frozen=True)
class Limits:
    """Where each parameter may go."""

    low: Floats
    high: Floats
    longest_step: Floats  # beyond which the problem is far from linear
    group: Ints  # counted from 0


@dataclass(frozen=True)
class Solution:
    values: Floats
    chi_squared: Floats  # (groups,)
    converged: Mask  # (groups,), whether a minimum was reached
    gain: float  # in chi-squared, from the start


def minimise(
    problem: Problem, start: Floats, limits: Limits, max_steps: int = MAX_STEPS, least_gain: float = SMALL_GAIN
) -> Solution:
    """Find the least chi-squared within the bounds, downhill from `start`.

    It has converged where an undamped step promises less than one standard error. The search itself goes on further.
    """
    values: Floats = np.clip(start, limits.low, limits.high)
    group = limits.group
    first = current = np.nan_to_num(problem.chi_squared(values), nan=np.inf, posinf=np.inf)
    damping = np.full(current.size, 1e-9)
    is_searching = np.isfinite(current)
    if not is_searching.any():
        return Solution(values, current, is_searching, 0.0)
    promised = np.full(current.size, np.inf)
    has_moved = True
    for _ in range(max_steps):
        if has_moved:
            normal, gradient = problem.normal_equations(values)
        step = _bounded_step(normal, gradient, values, limits, damping[group])
        promised = np.bincount(group, step * (2 * gradient - normal @ step))
        is_searching &= promised > least_gain
        if not is_searching.any():
            break
        trial: Floats = np.clip(values + step * is_searching[group], limits.low, limits.high)
        reached = problem.chi_squared(trial)
        if np.any(is_searching & (current - reached < promised / 4) & np.isfinite(reached)):
            trial, reached = _back_to_the_valley(problem, trial, reached, limits)
        is_better = is_searching & (reached < current)
        # A step that gains under a quarter of its promise has overshot, even if it is taken.
        is_sound = is_better & (current - reached > promised / 4)
        damping = np.where(is_sound, damping / 10, np.where(is_searching, np.maximum(10 * damping, 1e-3), damping))
        is_searching &= is_sound | (promised > 10 * least_gain)  # So small a gain is not worth a crawl.
        values = np.where(is_better[group], trial, values)
        current = np.where(is_better, reached, current)
        has_moved = bool(is_better.any())
    if is_searching.any() or damping.max() > 1e-6:
        normal, gradient = problem.normal_equations(values)
        promised = np.bincount(group, gradient * _bounded_step(normal, gradient, values, limits, 1e-6))
    # Where the data scatter more than their weights say, a standard error is that much more in chi-squared.
    converged = np.isfinite(current) & (promised < 1 + current / 100)
    return Solution(values, current, converged, float(np.sum((first - current)[np.isfinite(first)])))


def _back_to_the_valley(problem: Problem, trial: Floats, reached: Floats, limits: Limits) -> tuple[Floats, Floats]:
    """Return a trial and its chi-squared after a damped step from there, in the groups where that is better.

    A long step along a curved valley ends on its wall. The damped step goes down the wall, and keeps the way made.
    """
    corrected = trial + _bounded_step(*problem.normal_equations(trial), trial, limits, 1e-2)
    corrected = np.clip(corrected, limits.low, limits.high)
    after = problem.chi_squared(corrected)
    is_better = after < reached
    return np.where(is_better[limits.group], corrected, trial), np.where(is_better, after, reached)


def promised_gain(problem: Problem, values: Floats, limits: Limits) -> float:
    """Return the gain in chi-squared that one undamped step from these values promises."""
    normal, gradient = problem.normal_equations(values)
    step = _bounded_step(normal, gradient, values, limits, 0.0)
    return float(step @ (2 * gradient - normal @ step))


def _bounded_step(normal: Floats, gradient: Floats, values: Floats, limits: Limits, damping: Floats | float) -> Floats:
    """Return the damped Gauss-Newton step, in which a parameter that would pass its bound stops there."""
    matrix = normal + np.diag(damping * normal.diagonal() + limits.longest_step**-2.0 / 10)
    is_held = ((values <= limits.low) & (gradient <= 0)) | ((values >= limits.high) & (gradient >= 0))
    step = solve(matrix, gradient, ~is_held)
    lowest = np.maximum(limits.low - values, -limits.longest_step)
    highest = np.minimum(limits.high - values, limits.longest_step)
    if np.all((lowest <= step) & (step <= highest)):
        return step
    # Go as far as the first limit, hold the parameter that meets it, and go on with the others.
    is_free = ~is_held
    taken = np.zeros(step.size)
    for _ in range(4):
        room = np.where(step > 0, highest - taken, lowest - taken) / np.where(step == 0, -1e-300, step)
        share = np.ones(limits.group.max() + 1)
        np.minimum.at(share, limits.group, np.where(step == 0, 1, room))
        taken += share[limits.group] * step
        if share.min() == 1:
            break
        is_free &= (room > 1) | (room > 3 * share[limits.group]) | (step == 0)
        step = solve(matrix, gradient - matrix @ taken, is_free)
    return taken


def solve(normal: Floats, right: Floats, is_free: Mask | None = None) -> Floats:
    """Solve the normal equations for right-hand sides (..., parameters). Parameters that are not free stay at zero.

    The tiny ridge gives a parameter that the data do not fix a huge variance, where a pseudo-inverse would give none.
    """
    scale = 1 / np.sqrt(np.maximum(normal.diagonal(), 1e-200))
    scale = scale if is_free is None else scale * is_free
    matrix = normal * scale * scale[:, None]
    matrix.flat[:: scale.size + 1] = 1 + 1e-11
    _, steps, failed = dposv(matrix.T, (right * scale).T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the normal equations have no solution")
    return steps.T * scale
