"""The conditions for stopping, as they stand in one Estimate."""

import math
from dataclasses import dataclass

import numpy as np

from rt_ddm.arrays import Ints
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.sample_warnings import obstacle, trend_message
from rt_ddm.inference.sampling import Sampled
from rt_ddm.inference.transport import Transport

# The run must last this many times the watched lags and the decay times that carry the fit. The intervals
# then have ten degrees of freedom, and a lucky narrow one rarely ends a run.
LONG_RUN = 20.0
PATIENCE = 200  # frames; before this, a lack of signal is no verdict on the sample


@dataclass(frozen=True)
class Verdict:
    met: bool
    reason: str  # what was reached, or which condition is open
    reached: float | None = None  # the relative 95% sampling half-width of what is watched
    frames_needed: int | None = None  # in all, by the 1 / sqrt(frames) law
    blocked: bool = False  # whether more frames are unlikely to help


def watched_rows(found: Estimate, moves: Transport) -> Ints:
    if found.observed is None or found.settings.watch_until is None:
        return moves.decade
    lag_time = found.observed.lags[moves.rows] * found.calibration.time
    return moves.rows[: np.searchsorted(lag_time, found.settings.watch_until * (1 - 1e-9)) + 1]


def verdict(found: Estimate, frames: int, precision: float) -> Verdict:
    if found.observed is None:
        return Verdict(False, f"{frames} usable frames are too few for an estimate", blocked=frames >= PATIENCE)
    target = _target(found)
    if isinstance(target, str) or found.fit is None:
        return Verdict(False, f"Cannot tell. {target}", blocked=frames >= PATIENCE)
    name, where, watched, longest = target
    reached = float(np.max(watched.half_width() / np.maximum(np.abs(watched.value), 1e-300)))
    if message := trend_message(found):
        return Verdict(False, f"Cannot converge. {message}", reached, blocked=True)

    stretch = LONG_RUN * max(longest, found.fit.memory) / found.observed.duration
    # A short run's interval is wide for want of degrees of freedom too, which later frames bring.
    settled = float(np.max(2.1 * watched.error / np.maximum(np.abs(watched.value), 1e-300)))
    needed = math.ceil(frames * min(max(1.15, stretch, (settled / precision) ** 2), 1e6))
    state = f"{name} within {reached:.1%}{where}"
    if reached > precision:
        return Verdict(False, f"{state}; the target is {precision * 100:g}%", reached, needed)
    if stretch > 1:
        return Verdict(False, f"{state}, but the run is still short for its decay times", reached, needed)
    if missing := _unreached_lag(found):
        return Verdict(False, f"Cannot converge. {missing}", reached, blocked=True)
    trend = found.changes.trend if found.changes else None
    if trend is not None and abs(trend.value) > precision and trend.excess():
        return Verdict(False, f"{state}, but the sample may be changing", reached, needed)
    return Verdict(True, f"{name} within {precision * 100:g}%{where}", reached)


def _target(found: Estimate) -> tuple[str, str, Sampled, float] | str:
    """What is watched: its name, its lags in words, its value and its longest lag. Or why there is none."""
    settings, scale, moves, fit = found.settings, found.calibration, found.transport, found.fit
    assert found.observed is not None
    if settings.stop_on == "speed" and found.model and fit:
        if found.model.sampled_speed is None:
            return f"The {found.model.model.name} model gives no speed: {found.model.failure or 'no swimming'}."
        return "Speed", "", found.model.sampled_speed, found.model.memory
    if moves is None or fit is None:
        return obstacle(found, found.observed)[1]
    lags = fit.observed.lags
    if settings.stop_on != "msd":
        name = "D" if settings.stop_on == "diffusion" else settings.stop_on.capitalize()
        return name, "", moves.sampled_diffusion, lags[moves.decade[-1]]
    rows = watched_rows(found, moves)
    first, last = lags[rows[[0, -1]]] * scale.time
    where = f" at lags {first:.2g}-{last:.3g} {'s' if scale.frame_interval else 'frames'}"
    longest = max(lags[rows[-1]], (settings.watch_until or 0) / scale.time)
    return "MSD", where, moves.sampled_msd[: rows.size], longest


def _unreached_lag(found: Estimate) -> str:
    wanted, unit = found.settings.watch_until, found.calibration.time_unit
    if not (wanted and found.observed and found.transport and found.settings.stop_on == "msd"):
        return ""
    last = found.observed.lags[found.transport.rows[-1]] * found.calibration.time
    if last >= wanted * (1 - 1e-9):
        return ""
    return (
        f"The image has lost its correlation by a lag of {last:.3g} {unit}, short of the {wanted:g} {unit} to "
        "be watched. Lower --watch-until or the magnification, or widen the field."
    )
