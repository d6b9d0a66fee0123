"""Every warning code, with the check that raises it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rt_ddm.inference.checks import changes, frames, light, motion, obstacles
from rt_ddm.inference.estimate import Estimate

# A check yields a message for each fault that it sees: what was measured, and what to do.
CHECKS: dict[str, Callable[[Estimate], Iterator[str]]] = {
    "uncalibrated": frames.uncalibrated,
    "calibration_conflict": frames.calibration_conflict,
    "dropped_frames": frames.dropped_frames,
    "duplicate_frames": frames.duplicate_frames,
    "bad_frames": frames.bad_frames,
    "irregular_timing": frames.irregular_timing,
    "truncated": frames.truncated,
    "lossy_compression": frames.lossy_compression,
    "saturated": frames.saturated,
    "bleaching": light.bleaching,
    "flicker": light.flicker,
    "drift": motion.drift,
    "anisotropic": motion.anisotropic,
    "q_dependence": motion.q_dependence,
    "not_diffusive": motion.not_diffusive,
    "noise_floor_biased": light.noise_floor_biased,
    "too_fast": obstacles.check_for("too_fast"),
    "too_slow": obstacles.check_for("too_slow"),
    "no_signal": obstacles.check_for("no_signal"),
    "nonstationary": changes.nonstationary,
}


@dataclass(frozen=True)
class RaisedWarning:
    code: str
    message: str


def warnings_of(estimate: Estimate) -> list[RaisedWarning]:
    return [RaisedWarning(code, message) for code, check in CHECKS.items() if (message := " ".join(check(estimate)))]
