"""The stop rule: the conditions for ending a run, as they stand in one Estimate."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from rt_ddm.data.arrays import Ints
from rt_ddm.inference.checks.common import ENDINGS, UNUSABLE
from rt_ddm.inference.checks.obstacles import obstacle
from rt_ddm.inference.checks.table import RaisedWarning
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.kinetics import recent_change
from rt_ddm.inference.msd.transport import Transport
from rt_ddm.inference.numerics.sampling import Sampled

# The run must last this many times the watched lags and the decay times that carry the fit. The intervals
# then have ten degrees of freedom, and a lucky narrow one rarely ends a run.
LONG_RUN = 20.0
PATIENCE = 200  # frames; before this, a lack of signal is no verdict on the sample
SURE_SHARE = 0.6  # of the forecast, which rests on an error that is itself uncertain


@dataclass(frozen=True)
class Verdict:
    met: bool
    reason: str  # what was reached, or which condition is open
    reached: float | None = None  # the relative 95% sampling half-width of what is watched
    frames_needed: int | None = None  # in all, by the 1 / sqrt(frames) law
    blocked: bool = False  # whether more frames are unlikely to help
    earliest: float | None = None  # frames in all, before which the rule can hardly be met


def watched_rows(estimate: Estimate, transport: Transport) -> Ints:
    if estimate.observed is None or estimate.settings.watch_until is None:
        return transport.decade
    lag_time = estimate.observed.lags[transport.rows] * estimate.calibration.time
    return transport.rows[: np.searchsorted(lag_time, estimate.settings.watch_until * (1 - 1e-9)) + 1]


def apply_stop_rule(estimate: Estimate, warnings: list[RaisedWarning], precision: float) -> Verdict:
    """Whether what is watched is known to `precision`, a relative 95% half-width, in a steady and long run."""
    frames = estimate.log.analyzed
    if estimate.observed is None:
        return Verdict(False, f"{frames} usable frames are too few for an estimate", blocked=frames >= PATIENCE)
    if estimate.settings.segment:
        return _between_stretches(estimate, warnings, precision)
    target = _target(estimate)
    if isinstance(target, str):
        return Verdict(False, f"Cannot tell. {target}", blocked=frames >= PATIENCE)
    name, where, watched, longest = target
    reached = float(np.max(watched.half_width() / np.maximum(np.abs(watched.value), 1e-300)))
    if warnings and warnings[0].worst.severity is UNUSABLE:
        return Verdict(False, f"Cannot converge. {warnings[0].worst.message}", reached, blocked=True)

    stretch = LONG_RUN * max(longest, estimate.fit.memory if estimate.fit else 0) / estimate.observed.duration
    # A short run's interval is wide for want of degrees of freedom too, which later frames bring.
    settled = float(np.max(2.1 * watched.error / np.maximum(np.abs(watched.value), 1e-300)))
    used = min(frames, estimate.observed.duration)
    needed = math.ceil(frames - used + used * min(max(1.15, stretch, (settled / precision) ** 2), 1e6))
    earliest = frames - used + used * max(0.9 * stretch, SURE_SHARE * min(settled / precision, 1e3) ** 2)
    not_yet = partial(Verdict, False, reached=reached, frames_needed=needed, earliest=earliest)
    state = f"{name} within {reached:.1%}{where}"
    if reached > precision:
        return not_yet(f"{state}; the target is {precision * 100:g}%")
    if estimate.reported is None and estimate.transport and estimate.settings.stop_on != "speed":
        return not_yet(f"{state}, but too few rings decay for the method ddm-uq")
    if estimate.ends_set_aside:
        return not_yet(f"{state}, but the latest frames differ from the rest")
    if stretch > 1:
        return not_yet(f"{state}, but the run is still short for its decay times")
    if missing := _unreached_lag(estimate):
        return Verdict(False, f"Cannot converge. {missing}", reached, blocked=True)
    trend = estimate.changes.trend if estimate.changes else None
    if trend is not None and abs(trend.value) > precision and trend.excess():
        return not_yet(f"{state}, but the sample may be changing")
    return Verdict(True, f"{name} within {precision * 100:g}%{where}", reached)


def _between_stretches(estimate: Estimate, warnings: list[RaisedWarning], precision: float) -> Verdict:
    count = f"{estimate.stretches.first.size if estimate.stretches else 0} stretches"
    if estimate.settings.stop_on != "steady":
        return Verdict(False, f"{count} are fitted, and the numbers are those of the last")
    if warnings and warnings[0].worst.severity is UNUSABLE:
        return Verdict(False, f"Cannot converge. {warnings[0].worst.message}", blocked=True)
    if not (estimate.stretches and (recent := recent_change(estimate.stretches, precision))):
        return Verdict(False, f"{count} are too few to tell whether the sample is steady")
    change, compared = recent
    if change > precision:
        return Verdict(False, f"The MSD still changes by {change:.0%} over the last {compared} stretches")
    return Verdict(True, f"Steady within {precision * 100:g}% over the last {compared} stretches")


def _target(estimate: Estimate) -> tuple[str, str, Sampled, float] | str:
    """What is watched: its name, its lags in words, its value and its longest lag. Or why there is none."""
    settings, scale, transport, fit = estimate.settings, estimate.calibration, estimate.transport, estimate.fit
    assert estimate.observed is not None
    if (beat := estimate.beat) and (settings.stop_on == "frequency" or not beat.failure):
        if beat.sampled_frequency is None:
            return f"There is no frequency: {beat.failure}."
        return "Frequency", "", beat.sampled_frequency, beat.memory / 2
    if (mixture := estimate.distribution) and mixture.peaks and settings.stop_on != "speed":
        widest = max((peak.sampled for peak in mixture.peaks), key=lambda one: float(one.half_width() / one.value))
        return "Each peak", "", widest, max(mixture.memory, 10.0)
    if settings.stop_on == "speed" and estimate.model and fit:
        if estimate.model.sampled_speed is None:
            return f"The {estimate.model.model.name} model gives no speed: {estimate.model.failure or 'no swimming'}."
        return "Speed", "", estimate.model.sampled_speed, estimate.model.memory
    if transport is None or fit is None:
        return obstacle(estimate, estimate.observed)[1].message
    lags = fit.observed.lags
    if settings.stop_on != "msd":
        name = "D" if settings.stop_on == "diffusion" else settings.stop_on.capitalize()
        return name, "", transport.sampled_diffusion, lags[transport.decade[-1]]
    rows = watched_rows(estimate, transport)
    first, last = lags[rows[[0, -1]]] * scale.time
    where = f" at lags {first:.2g}-{last:.3g} {'s' if scale.frame_interval else 'frames'}"
    longest = max(lags[rows[-1]], (settings.watch_until or 0) / scale.time)
    return "MSD", where, transport.sampled_msd[: rows.size], longest


def _unreached_lag(estimate: Estimate) -> str:
    wanted, unit = estimate.settings.watch_until, estimate.calibration.time_unit
    if not (wanted and estimate.observed and estimate.transport and estimate.settings.stop_on == "msd"):
        return ""
    last = estimate.observed.lags[estimate.transport.rows[-1]] * estimate.calibration.time
    if last >= wanted * (1 - 1e-9):
        return ""
    cause, remedy = ENDINGS[estimate.transport.end]
    return (
        f"The MSD ends at {last:.3g} {unit}, short of the {wanted:g} {unit} to be watched, because {cause}. "
        f"Lower --watch-until, or {remedy}."
    )
