"""The summary: plain JSON types, in the result's units, with null for what cannot be told."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rt_ddm.inference.estimate import Estimate, chosen_model
from rt_ddm.inference.sampling import Interval
from rt_ddm.inference.stop import Verdict
from rt_ddm.snapshot import FrameLog

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Progress:
    state: str
    reason: str
    verdict: Verdict
    target: float
    converged_at: int | None = None
    history: tuple[tuple[int, float], ...] = ()  # (frames, precision reached) at each check


def summarise(
    found: Estimate, log: FrameLog, progress: Progress, warnings: Iterable[tuple[str, str]]
) -> dict[str, Any]:
    scale, settings, reported = found.calibration, found.settings, found.reported
    messages: dict[str, list[str]] = {}
    for code, message in warnings:
        messages.setdefault(code, []).append(message)
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "state": progress.state,
        "reason": progress.reason,
        "frames": {"analyzed": log.analyzed, "dropped": log.dropped},
        "units": {"length": scale.length_unit, "time": scale.time_unit},
        "pixel_size": scale.pixel_size,
        "frame_interval": scale.frame_interval,
        "calibration_origin": {
            "pixel_size": scale.pixel_size_origin,
            "frame_interval": scale.frame_interval_origin,
        },
        "method": settings.method,
        "msd": _msd(found),
        "diffusion": _interval(found.diffusion),
        "exponent": _interval(reported.exponent if reported else None),
        "drift": _drift(found),
        "noise_floor": found.noise_floor,
        "noise_floor_estimates": asdict(found.floors) if found.floors else None,
        "convergence": {
            "stop_on": settings.stop_on,
            "target": progress.target,
            "reached": progress.verdict.reached,
            "frames_needed": progress.verdict.frames_needed,
            "converged_at": progress.converged_at,
            "blocked": progress.verdict.blocked,
        },
        "warnings": [{"code": code, "message": " ".join(parts)} for code, parts in messages.items()],
    }
    if settings.viscosity or settings.radius:
        summary["radius" if settings.viscosity else "viscosity"] = _interval(found.stokes_einstein())
    if settings.radius:
        summary["moduli"] = _moduli(found)
    if model := chosen_model(settings):
        summary["model"] = fitted = _model(found, model.name)
        speed = fitted["parameters"].get("speed")
        if speed or model.name == "schulz" or settings.stop_on == "speed":
            summary["speed"] = speed
    return _plain(summary)


def _interval(interval: Interval | None) -> dict[str, Any] | None:
    if interval is None or (np.ndim(interval.value) == 0 and not np.isfinite(interval.high - interval.low)):
        return None
    return asdict(interval)


def _msd(found: Estimate) -> dict[str, Any]:
    if not (found.reported and found.observed):
        return {"lag_time": [], "value": [], "low": [], "high": []}
    lag_time = found.observed.lags[found.reported.rows] * found.calibration.time
    return {"lag_time": lag_time} | asdict(found.reported.msd.scaled(found.calibration.length**2))


def _drift(found: Estimate) -> dict[str, float] | None:
    if found.fit is None or found.fit.velocity is None:
        return None
    x, y = found.fit.velocity.value * found.calibration.length / found.calibration.time
    return {"x": x, "y": y}


def _moduli(found: Estimate) -> dict[str, Any] | None:
    moduli = found.moduli()
    return asdict(moduli) if moduli else None


def _model(found: Estimate, name: str) -> dict[str, Any]:
    model = found.model
    return {
        "name": name,
        "failure": (model.failure or None) if model else "there is no measurable motion to fit",
        "reduced_chi_squared": model.misfit if model else None,
        "q_exponent": _interval(model.q_exponent) if model else None,
        "parameters": {key: _interval(value) for key, value in model.pooled.items()} if model else {},
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
