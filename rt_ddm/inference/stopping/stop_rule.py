"""The stop rule: the conditions for ending a run, as they stand in one Estimate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.run_state import CHECK_GROWTH
from rt_ddm.inference.checks.common import UNUSABLE
from rt_ddm.inference.checks.table import RaisedWarning
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.kinetics import recent_change
from rt_ddm.inference.numerics.budget import Source
from rt_ddm.inference.stopping.goal import Goal

# The run must last this many times the watched lags and the decay times that carry the fit. The intervals
# then have ten degrees of freedom, and a lucky narrow one rarely ends a run.
LONG_RUN = 20.0
PATIENCE = 200  # frames; before this, a lack of signal is no verdict on the sample
SURE_SHARE = 0.7  # of the forecast, which rests on an error that is itself uncertain


@dataclass(frozen=True)
class Verdict:
    met: bool
    reason: str  # what was reached, or which condition is open
    reached: float | None = None  # the relative 95% half-width of what is watched, from sampling alone
    frames_needed: int | None = None  # in all, by the 1 / sqrt(frames) law
    blocked: bool = False  # whether more frames are unlikely to help
    earliest: float | None = None  # frames in all, before which the rule can hardly be met
    is_near: bool = False  # whether the 1 / sqrt(frames) law expects the next check to meet the rule
    total: float | None = None  # the same half-width of the whole interval
    limited_by: Source | None = None  # the largest systematic term, where more frames cannot reach the target


def apply_stop_rule(estimate: Estimate, goal: Goal | str, warnings: list[RaisedWarning], target: float) -> Verdict:
    """Tell whether what is watched is known to `target`, or as well as it can be, in a steady and long run."""
    frames = estimate.log.analyzed
    if estimate.observed and estimate.settings.segment:
        return _between_stretches(estimate, warnings, target)
    if isinstance(goal, str):
        return Verdict(False, f"Cannot tell. {goal}" if estimate.observed else goal, blocked=frames >= PATIENCE)
    assert estimate.observed is not None
    precision = _Precision(goal, target)
    verdict = Verdict(False, "", precision.sampling, total=precision.total, limited_by=precision.limited_by)
    if warnings and warnings[0].worst.severity is UNUSABLE:
        return replace(verdict, reason=f"Cannot converge. {warnings[0].worst.message}", blocked=True)

    longest = max(goal.longest_lag, estimate.fit.correlation_time if estimate.fit else 0)
    growth_to_be_long = LONG_RUN * longest / estimate.observed.duration
    used = min(frames, estimate.observed.duration)
    needed = math.ceil(frames - used + used * min(max(CHECK_GROWTH, growth_to_be_long, precision.growth_needed), 1e6))
    soonest = max(growth_to_be_long / CHECK_GROWTH, SURE_SHARE * min(precision.least_growth, 1e6)) / CHECK_GROWTH
    objection = _objection(estimate, target)
    is_near = not objection and growth_to_be_long <= CHECK_GROWTH and precision.is_done_after(CHECK_GROWTH)
    not_yet = replace(verdict, frames_needed=needed, earliest=frames - used + used * soonest, is_near=is_near)
    width = f"{precision.width} or better{goal.lags}" if goal.lags else precision.width
    state = f"{goal.name} known to {width}"
    if not precision.is_done:
        return replace(not_yet, reason=f"{state}; the target is {target * 100:g}%")
    if objection or growth_to_be_long > 1:
        return replace(not_yet, reason=f"{state}, but {objection or 'the run is still short for its decay times'}")
    if missing := _unreached_lag(estimate):
        return replace(verdict, reason=f"Cannot converge. {missing}", blocked=True)
    if limit := precision.limited_by:
        return replace(
            verdict, met=True, reason=f"{goal.name} as precise as this set-up allows: {width}, limited by {limit.cause}"
        )
    return replace(verdict, met=True, reason=f"{goal.name} within {target * 100:g}%{goal.lags}")


class _Precision:
    """How near the interval of what is watched is to the target. All is relative, and at the worst of its lags."""

    def __init__(self, goal: Goal, target: float) -> None:
        watched = goal.watched
        interval = goal.interval
        size = np.maximum(np.abs(watched.value), 1e-300)
        sides = interval.relative_sides.reshape(2, -1)
        sampling = np.ravel(watched.relative_sampling_error)
        systematic = (watched.systematic_error / size).reshape(2, -1).max(axis=0)
        self.sampling = float(sampling.max())
        self.total = float(sides.mean(axis=0).max())
        self.width = _in_words(sides[:, sides.mean(axis=0).argmax()])

        # Sampling must leave room for the systematic terms. Where they leave none, it need only reach the target
        # itself. Where they leave less than half, four times the frames would still not do, so half is enough.
        reach = target / (1 + target) if goal.is_inverse else np.log1p(target) if watched.is_positive else target
        room = np.sqrt(np.maximum(reach**2 - systematic**2, 0))
        wanted = reach if not room.all() else np.maximum(room, reach / 2)
        is_within = bool(sides.max() <= target)
        is_limited = not is_within and room.min() < reach / 2
        self.is_done = is_within or (is_limited and bool(np.all(sampling <= wanted)))
        worst = watched[int(systematic.argmax())] if np.ndim(watched.value) else watched
        self.limited_by = worst.largest_term(systematic_only=True) if is_limited else None
        # A short run's interval is wide for want of degrees of freedom too, which later frames bring.
        settled = sampling * np.ravel(2.1 * watched.standard_error / np.maximum(watched.sampling_error(), 1e-300))
        self._excess = float(np.max(sampling / wanted))
        self.growth_needed = float(np.max(settled / wanted) ** 2)
        # A term such as that of wave vectors that disagree may be chance, and be gone at the next check.
        self.least_growth = float(np.max(settled / reach) ** 2)

    def is_done_after(self, growth: float) -> bool:
        """Tell whether sampling will be done once the run has grown by this factor."""
        return self.is_done or self._excess**2 <= growth


def _in_words(sides: Floats) -> str:
    below, above = sides
    if abs(above - below) < sides.mean() / 4:
        return f"±{sides.mean():.1%}"
    return f"±{sides.mean():.1%} (-{below:.1%} to +{above:.1%})"


def _objection(estimate: Estimate, target: float) -> str:
    """Return why a run that is precise enough must still go on, if it must."""
    if estimate.method_gives_nothing and estimate.settings.stop_on != "speed":
        return "too few rings decay for the method ddm-uq"
    if estimate.ends_set_aside:
        return "the latest frames differ from the rest"
    trend = estimate.changes.trend if estimate.changes else None
    return "the sample may be changing" if trend and abs(trend.value) > target and trend.beyond_chance() else ""


def _between_stretches(estimate: Estimate, warnings: list[RaisedWarning], target: float) -> Verdict:
    count = f"{estimate.stretches.first.size if estimate.stretches else 0} stretches"
    if estimate.settings.stop_on != "steady":
        return Verdict(False, f"{count} are fitted, and the numbers are those of the last")
    if warnings and warnings[0].worst.severity is UNUSABLE:
        return Verdict(False, f"Cannot converge. {warnings[0].worst.message}", blocked=True)
    if not (estimate.stretches and (recent := recent_change(estimate.stretches, target))):
        return Verdict(False, f"{count} are too few to tell whether the sample is steady")
    change, compared = recent
    if change > target:
        return Verdict(False, f"The MSD still changes by {change:.0%} over the last {compared} stretches")
    return Verdict(True, f"Steady within {target * 100:g}% over the last {compared} stretches")


def _unreached_lag(estimate: Estimate) -> str:
    """Return two sentences where the MSD ends short of --watch-until."""
    wanted = estimate.settings.watch_until
    unit = estimate.calibration.time_unit
    if not (wanted and estimate.observed and estimate.transport and estimate.settings.stop_on == "msd"):
        return ""
    last = estimate.observed.lags[estimate.transport.rows[-1]] * estimate.calibration.time
    if last >= wanted * (1 - 1e-9):
        return ""
    end = estimate.transport.end
    return (
        f"The MSD ends at {last:.3g} {unit}, short of the {wanted:g} {unit} to be watched, because of {end.cause}. "
        f"Lower --watch-until, or {end.remedy}."
    )
