"""The two master curves, and the factors that shift each stretch's MSD onto them.

The reduced lag is `lag_shift` times the lag, and the reduced MSD is `msd_shift` times the MSD. Both are 1 where the
asymptotes of a master curve meet, so both factors fall to zero at the gel point.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from rt_ddm.data.arrays import Floats, crossing
from rt_ddm.inference.answers.cure.gel_point import GelPoint
from rt_ddm.inference.answers.cure.posterior import curve_cost
from rt_ddm.inference.answers.cure.scaling import Scaling
from rt_ddm.inference.answers.cure.shapes import Shapes
from rt_ddm.inference.numerics.budget import Interval

REDUCED_LAGS = np.geomspace(1e-4, 1e3, 43)
# Each stretch is shifted by its own shape. One that is straight fits anywhere along an asymptote, and then stays
# within this much of the scaling's longest time: one standard deviation of its log.
LEEWAY = 1.5
OFFSETS = LEEWAY * np.linspace(-3, 3, 61)


@dataclass(frozen=True)
class Superposition:
    liquid: Interval  # the master curve at `REDUCED_LAGS`; NaN beyond the stretches' reach
    solid: Interval
    lag_shift: Interval  # (curves,), 1 / frame
    msd_shift: Interval  # (curves,), 1 / px^2
    msd_factor: Floats  # (curves, lags), from the MSD as measured to the reduced MSD, which has no exposure blur


def superposition(shapes: Shapes, point: GelPoint) -> Superposition:
    """Return the superposition by the best fit. Its bounds span the master curves that the stretches allow."""
    time = shapes.time[:, None]
    log_longest, log_size, weight = _placements(shapes, point.best)
    chosen = weight[:, 0].argmax(axis=0), 0, np.arange(shapes.time.size)
    longest = log_longest[chosen][:, None]
    log_x = np.log(shapes.lags) - longest
    is_liquid = time < point.best.gel_time[0]
    log_blur = point.best.log_blur(time, shapes.lags, longest)[0]
    drawn_longest, drawn_size, drawn_weight = _placements(shapes, point.draws)
    return Superposition(
        liquid=_master_curve(point, log_x[is_liquid & shapes.known], is_liquid=True),
        solid=_master_curve(point, log_x[~is_liquid & shapes.known], is_liquid=False),
        lag_shift=_shift(-log_longest[chosen], -drawn_longest, drawn_weight),
        msd_shift=_shift(-log_size[chosen], -drawn_size, drawn_weight),
        msd_factor=np.exp(-log_size[chosen][:, None] - log_blur),
    )


def _placements(shapes: Shapes, samples: Scaling) -> tuple[Floats, Floats, Floats]:
    """Try each curve at many places along its master curve. Return three arrays (offsets, samples, curves).

    They are the log of the longest time, the log of the MSD where the asymptotes meet, and the place's probability.
    """
    time = shapes.time[:, None]
    log_longest = samples.log_longest_time(time) + OFFSETS[:, None, None, None]
    excess = shapes.log_msd - samples.log_msd(time, shapes.lags, log_longest)
    cost = curve_cost(shapes.whitened(excess), shapes.points) + (OFFSETS[:, None, None] / LEEWAY) ** 2 / 2
    weights = shapes.known / shapes.lags  # The variance of log MSD grows about as the lag.
    log_master = samples.master_curve(time < samples.gel_time, np.log(shapes.lags) - log_longest)[0]
    above_master = shapes.log_msd - samples.log_blur(time, shapes.lags, log_longest) - log_master
    log_size = np.sum(above_master * weights, axis=-1) / weights.sum(axis=-1)
    return log_longest[..., 0], log_size, softmax(-cost, axis=0)


def _shift(log_value: Floats, log_drawn: Floats, weight: Floats) -> Interval:
    """Return a shift factor, with bounds from its weighted draws."""
    log_drawn = log_drawn.reshape(-1, log_value.size)
    order = np.argsort(log_drawn, axis=0)
    cumulative = np.cumsum(np.take_along_axis(weight.reshape(log_drawn.shape), order, axis=0), axis=0)
    places = (
        crossing(cumulative, level * cumulative[-1], np.arange(len(order), dtype=float)) for level in (0.025, 0.975)
    )
    low, high = (np.sort(log_drawn, axis=0)[np.rint(place).astype(int), np.arange(place.size)] for place in places)
    return _spanning(log_value, low, high)


def _master_curve(point: GelPoint, log_reached: Floats, *, is_liquid: bool) -> Interval:
    log_x = np.log(REDUCED_LAGS)
    best, drawn = (one.master_curve(np.array(is_liquid), log_x)[0][:, 0] for one in (point.best, point.draws))
    is_reached = (log_x >= log_reached.min(initial=np.inf)) & (log_x <= log_reached.max(initial=-np.inf))
    low, high = np.quantile(drawn, (0.025, 0.975), axis=0)
    return _spanning(np.where(is_reached, best[0], np.nan), low, high)


def _spanning(log_value: Floats, log_low: Floats, log_high: Floats) -> Interval:
    return Interval(*np.exp([log_value, np.minimum(log_low, log_value), np.maximum(log_high, log_value)]))
