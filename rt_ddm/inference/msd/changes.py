"""How the sample changes along the run: a trend in its rate or its focus, and the rate in each stretch."""

from dataclasses import dataclass

import numpy as np
from scipy.special import j0

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.msd.steady import steady_from
from rt_ddm.inference.numerics.sampling import Interval, Sampled, cosine_draws

MAX_STRETCHES = 8


@dataclass(frozen=True)
class Changes:
    trend: Sampled  # the change in the log of the decay rate, from the run's start to its end
    sharpening: Sampled  # likewise, in the log of the image's mean q^2
    steady_from: float | None  # the frame from which the rate is steady again, after a clear change. It may be ahead.
    time: Floats  # (stretches,), frames
    rate: Interval  # (stretches,), relative to the whole run's


def changes(fit: Fit, time: Floats, pairs: Ints, differences: Floats, sharpness: Floats, longest_lag: float) -> Changes:
    """The trend of the decay rate, and its level in each stretch of the run.

    From the blocks' `pairs` (blocks, lags) and `differences` (blocks, lags, the fit's bands), and their `sharpness`.
    """
    lags = fit.observed.lags
    used = max(np.count_nonzero(lags <= min(max(longest_lag, 3 * fit.memory), fit.observed.duration / 6)), 3)
    pairs, differences = pairs[:, :used], differences[:, :used]
    share = pairs.sum(axis=1) / pairs.sum()
    rate = _log_rates(fit, pairs, differences, steps=1)
    draws = cosine_draws(share * (rate - share @ rate))
    freedom = np.minimum(fit.freedom(longest_lag), len(draws) - 1)
    trend, sharpening = _trend(draws, freedom), _trend(cosine_draws(share * (sharpness - share @ sharpness)), freedom)

    count = int(np.clip(freedom // 2, 2, MAX_STRETCHES))
    starts = np.arange(count) * len(time) // count
    level = _log_rates(fit, np.add.reduceat(pairs, starts), np.add.reduceat(differences, starts), steps=5)
    wobble = rate - np.polynomial.Polynomial.fit(time, rate, min(2, len(time) - 2), w=np.sqrt(share))(time)
    scatter = cosine_draws(share * wobble)[min(2, len(draws) - 1) :] * np.sqrt(count)
    stretches = Sampled(np.exp(level), np.outer(scatter, np.exp(level)), np.minimum(freedom, len(scatter)))
    middle = np.add.reduceat(time, starts) / np.diff([*starts, len(time)])
    return Changes(
        trend, sharpening, steady_from(time, rate, share, int(freedom)), middle, stretches.positive_interval()
    )


def _trend(draws: Floats, freedom: Ints) -> Sampled:
    """The first cosine component of a straight line that rises by 1 is -2 sqrt(2) / pi^2."""
    return Sampled(draws[0], draws[1:], freedom).map(lambda first: -first * np.pi**2 / 8**0.5)


def _log_rates(fit: Fit, pairs: Ints, differences: Floats, steps: int) -> Floats:
    """For each stretch, the log of the factor on the MSD.

    A and B get factors too, as the light may fade, and A a tilt in q^2, as the focus may change.
    """
    model, used = fit.model, pairs.shape[1]
    weights = (pairs / fit.observed.pairs[:used])[..., None] * model.point_weights[:used]
    measured = differences / np.maximum(pairs, 1)[..., None]
    flow = j0(model.flow_phase[:used])
    square = fit.observed.q**2
    tilt = square - np.average(square, weights=np.sum(model.point_weights * model.by_log_msd**2, axis=0) + 1e-300)
    log_rate = np.zeros(1)  # The first step's terms are the same in all stretches.
    for _ in range(steps):
        exponent = np.exp(log_rate)[:, None, None] * (model.exponent + model.axial.exponent[:, None])[:used]
        isf = np.exp(-exponent) * flow
        floor = np.broadcast_to(model.floor[:used], isf.shape)
        signal = model.amplitude * (1 - isf)
        terms = np.stack([model.amplitude * isf * exponent, signal, floor, signal * tilt], axis=1)
        weighted = (terms * weights[:, None]).reshape(len(pairs), 4, -1)
        normal = weighted @ terms.reshape(len(terms), 4, -1).transpose(0, 2, 1)
        solved = np.linalg.pinv(normal) @ (weighted @ measured.reshape(len(pairs), -1, 1))
        change, light = solved[:, 0, 0], solved[:, 1, 0]
        log_rate = log_rate + (change if steps == 1 else np.clip(change / np.maximum(light, 0.1), -1, 1))
    return log_rate
