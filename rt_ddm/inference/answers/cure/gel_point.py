"""The gel point: the time at which the MSD is one power law, and the exponent of that.

Before it the MSDs of the stretches collapse on a liquid's master curve, and after it on a solid's, by shifts that
diverge at the gel point (Larsen and Furst, Phys. Rev. Lett. 100, 146001, 2008).
"""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.cure.posterior import Posterior, Trials
from rt_ddm.inference.answers.cure.scaling import PARAMETERS, Scaling
from rt_ddm.inference.answers.cure.shapes import SLOPE_ERROR, Shapes
from rt_ddm.inference.numerics.budget import CLEAR_SIGMAS, Interval

MIN_CURVES = 5  # two on each side to show a trend, and one between
DRAWS = 4000
DRAWS_KEPT = 40
QUANTILES = (0.5, 0.025, 0.975)
CLEAR_BEND = 3.0  # standard errors
MAX_EXPONENT_RANGE = 0.5  # An interval over half of all exponents shows no critical gel.


@dataclass(frozen=True)
class GelPoint:
    time: Interval  # on the clock, in frames
    exponent: Interval
    best: Scaling  # the fit at the middle gel time
    draws: Scaling  # a few from the posterior


def gel_point(shapes: Shapes, exposure: float | None) -> GelPoint | None:
    """Return the gel point, or None unless the run shows both a liquid before it and a solid after it."""
    if shapes.time.size < MIN_CURVES:
        return None
    fall = np.maximum.accumulate(shapes.slope) - shapes.slope
    if fall.max() < CLEAR_SIGMAS * SLOPE_ERROR:  # A sample whose slope never falls needs no fit.
        return None
    posterior = Posterior(shapes, exposure)
    trials = posterior.trials()
    if not np.isfinite(trials.probability).all():
        return None
    random = np.random.default_rng(0)
    gel_times, scores = _draws(trials, random)
    # The slope's systematic error is the same in all stretches, so no fit can show it.
    exponents = posterior.scaling(gel_times, scores).exponent.ravel() + random.normal(0, SLOPE_ERROR, DRAWS)
    time = Interval(*np.quantile(gel_times, QUANTILES))
    exponent = Interval(*np.quantile(exponents, QUANTILES))
    is_within_run = shapes.time[0] < time.low and time.high < shapes.time[-1]
    is_critical = exponent.low > 0 and exponent.high < 1 and exponent.high - exponent.low < MAX_EXPONENT_RANGE
    if not (is_within_run and is_critical):
        return None
    middle = np.abs(trials.gel_time - time.value).argmin()
    kept = slice(DRAWS // DRAWS_KEPT // 2, None, DRAWS // DRAWS_KEPT)
    best = posterior.scaling(trials.gel_time[[middle]], trials.scores[[middle]])
    if not _bends_as_a_gelation(shapes, best):
        return None
    return GelPoint(time, exponent, best, posterior.scaling(gel_times[kept], scores[kept]))


def _bends_as_a_gelation(shapes: Shapes, fit: Scaling) -> bool:
    """Return whether the MSD bends down to a plateau after the gel point, and does not already do so before it.

    A slope that just falls is no gel point, though the fit would make one of it. A liquid need not show its upward
    bend, which is slight where the critical exponent is near 1.
    """
    time = shapes.time[:, None]
    unblurred = shapes.whitened(shapes.log_msd - fit.log_blur(time, shapes.lags, fit.log_longest_time(time))[0])
    line_and_parabola = shapes.whitening @ np.vander(np.log(shapes.lags), 3, increasing=True)[:, 1:]
    basis, triangle = np.linalg.qr(line_and_parabola)
    bend = np.sum(basis[..., 1] * unblurred, axis=1) * np.sign(triangle[:, 1, 1])  # in standard errors
    before, after = bend[shapes.time < fit.gel_time.item()], bend[shapes.time >= fit.gel_time.item()]
    # A plateau is straight again, so the stretches count from the gel point up to where their bend is clearest.
    clearest = np.min(np.cumsum(after) / np.sqrt(1 + np.arange(after.size)), initial=0)
    return bool(clearest < -CLEAR_BEND and before.sum() > -CLEAR_BEND * np.sqrt(before.size))


def _draws(trials: Trials, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Return rising gel times (DRAWS,) and scores (DRAWS, PARAMETERS) that sample the posterior."""
    times = trials.gel_time
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    cumulative = np.append(0, np.cumsum(trials.probability))
    levels = (np.arange(DRAWS) + 0.5) / DRAWS
    trial = np.clip(np.searchsorted(cumulative, levels) - 1, 0, times.size - 1)
    spread = np.linalg.cholesky(trials.covariance)[trial] @ random.standard_normal((DRAWS, PARAMETERS, 1))
    return np.interp(levels, cumulative, edges), trials.scores[trial] + spread[..., 0]
