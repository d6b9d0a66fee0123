"""A run with --segment: the answers of each stretch, the gel point, and whether the sample has stopped changing."""

from dataclasses import astuple
from functools import lru_cache

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.kinetics import ANSWERS, CURVES, Stretches
from rt_ddm.data.snapshot import BlockSums
from rt_ddm.data.timeline import Timeline
from rt_ddm.inference.answers.cure.gel_point import GelPoint, gel_point
from rt_ddm.inference.answers.cure.shapes import shapes_of
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.numerics.budget import Interval
from rt_ddm.options.settings import MIN_SEGMENT

GEL_EXPONENT = 0.5  # where the MSD is a power law, G' equals G'' at this exponent
MIN_COMPARED = 2  # stretches on each side, the fewest that show their own scatter


def stretch_of(estimate: Estimate, sums: BlockSums, *, is_usable: bool) -> Stretches:
    """Return the answers of the stretch that has these sums. They are NaN where it is unusable."""
    lags = estimate.observed.lags if estimate.observed else np.zeros(0)
    curves = np.full((lags.size, len(CURVES), 3), np.nan)
    answers = np.full((len(ANSWERS), 3), np.nan)
    scatter = np.full(lags.size, np.nan)
    if is_usable and (reported := estimate.reported):
        curves[reported.rows, 0] = np.transpose(astuple(reported.msd))
        for row, answer in enumerate((reported.exponent, reported.diffusion)):
            answers[row] = astuple(answer) if answer else np.nan
        if estimate.transport:
            scatter[estimate.transport.rows] = estimate.transport.msd.relative_sampling_error
        if estimate.transport and (moduli := estimate.unit_moduli()):
            for column, modulus in ((1, moduli.storage), (2, moduli.loss)):
                curves[estimate.transport.rows, column] = np.transpose(astuple(modulus))[::-1]
    first = np.array([estimate.first_frame])
    middle = np.array([_mean_time(estimate, sums)])
    return Stretches(first, middle, lags, curves[None], answers[None], scatter[None])


def _mean_time(estimate: Estimate, sums: BlockSums) -> float:
    """Return the mean clock time of the frames in the sums. Each frame counts at the middle of its interval."""
    starts = np.arange(sums.frames.size) * sums.block_length
    lengths = np.minimum(sums.block_length, sums.span - starts)
    times = estimate.log.timeline.time_of(estimate.first_frame + np.arange(sums.span) + 0.5)
    return float(np.average(np.add.reduceat(times, starts) / lengths, weights=sums.frames))


def gel_time(stretches: Stretches) -> Interval | None:
    """Return the clock time at which G' overtakes G'' over the first decade of lags, for the last time.

    Its bounds are where the exponent's bounds cross, widened for the interpolation by a quarter of the time
    between the stretches on either side.
    """
    known = np.isfinite(stretches.answers[:, 0]).all(axis=1)
    time = stretches.middle[known]
    value, low, high = stretches.answers[known, 0].T
    liquid = np.flatnonzero(low > GEL_EXPONENT)
    if not liquid.size or not np.any(high[liquid[-1] :] < GEL_EXPONENT):
        return None
    middle, early, late = (_crossing(time[liquid[-1] :], part[liquid[-1] :]) for part in (value, low, high))
    margin = float(np.diff(time)[max(int(np.searchsorted(time, middle)), 1) - 1]) / 4
    return Interval(
        *np.array([middle, middle - np.hypot(middle - early, margin), middle + np.hypot(late - middle, margin)])
    )


def _crossing(time: Floats, exponent: Floats) -> float:
    after = int(np.argmax(exponent < GEL_EXPONENT))
    return float(np.interp(GEL_EXPONENT, exponent[[after, after - 1]], time[[after, after - 1]]))


def durations(stretches: Stretches, timeline: Timeline) -> Floats:
    """Return how long each stretch lasts on the clock, in frames."""
    return np.maximum(2 * (stretches.middle - timeline.time_of(stretches.first)), MIN_SEGMENT)


def gel_point_of(estimate: Estimate) -> GelPoint | None:
    """Return the gel point by time-cure superposition, or None where it cannot be told."""
    if not (stretches := estimate.stretches):
        return None
    exposure = estimate.calibration.exposure_in_frames
    return _gel_point_once(stretches, tuple(durations(stretches, estimate.log.timeline)), exposure)


@lru_cache(maxsize=2)
@np.errstate(all="ignore")  # A fit that strays overflows on its way.
def _gel_point_once(stretches: Stretches, duration: tuple[float, ...], exposure: float | None) -> GelPoint | None:
    """Fit once for both the summary and the dataset of a result."""
    shapes = shapes_of(stretches, np.array(duration))
    return gel_point(shapes, exposure) if shapes else None


def recent_change(stretches: Stretches, precision: float) -> tuple[float, int] | None:
    """Return the largest change of log MSD in the first decade of lags, and over how many of the last stretches.

    They are the fewest whose scatter lets their two halves be compared to `precision`. None if all do not.
    """
    first_decade = np.log(stretches.curves[:, stretches.lags <= 10 * stretches.lags[:1].sum(), 0, 0])
    for half in range(MIN_COMPARED, len(first_decade) // 2 + 1):
        last = first_decade[-2 * half :]
        last = last[:, np.isfinite(last).all(axis=0)]
        if not last.size:
            return None
        change = np.abs(last[half:].mean(axis=0) - last[:half].mean(axis=0))
        error = np.sqrt(np.mean(np.diff(last, 2, axis=0) ** 2) / 6 * 2 / half)
        if 2 * error < precision or change.max() > 4 * error + precision:
            return float(change.max()), 2 * half
    return None
