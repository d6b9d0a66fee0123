"""Every warning code, with the check that raises it."""

from collections.abc import Callable
from dataclasses import dataclass

from rt_ddm.inference.checks import (
    calibration,
    changes,
    content,
    depth,
    frames,
    light,
    material,
    microscope,
    motion,
    obstacles,
    pixels,
    plausibility,
    probes,
)
from rt_ddm.inference.checks.common import Finding, Findings, Severity
from rt_ddm.inference.estimate import Estimate

# Among warnings of one severity, the first here gives the user's next step.
CHECKS: dict[str, Callable[[Estimate], Findings]] = {
    "interleaved": content.interleaved,
    "overlay": content.overlay,
    "implausible": plausibility.implausible,
    "oscillating": obstacles.check_for("oscillating"),
    "directed": obstacles.check_for("directed"),
    "fit_failed": obstacles.check_for("fit_failed"),
    "poor_fit": obstacles.check_for("poor_fit"),
    "undecided": obstacles.check_for("undecided"),
    "dust": obstacles.check_for("dust"),
    "too_fast": obstacles.check_for("too_fast"),
    "too_slow": obstacles.check_for("too_slow"),
    "no_signal": obstacles.check_for("no_signal"),
    "temporal_filter": microscope.temporal_filter,
    "vibration": microscope.vibration,
    "shear": microscope.shear,
    "mixed_sizes": motion.mixed_sizes,
    "stuck_probes": probes.stuck_probes,
    "nonstationary": changes.nonstationary,
    "calibration_conflict": calibration.calibration_conflict,
    "calibration_guess": calibration.calibration_guess,
    "irregular_timing": frames.irregular_timing,
    "saturated": frames.saturated,
    "padded_rate": pixels.padded_rate,
    "interlaced": pixels.interlaced,
    "torn_frames": pixels.torn_frames,
    "law_misfit": material.law_misfit,
    "law_uncertain": material.law_uncertain,
    "not_diffusive": motion.not_diffusive,
    "anisotropic": motion.anisotropic,
    "drift": motion.drift,
    "focus_drift": microscope.focus_drift,
    "bands_left_out": motion.bands_left_out,
    "lossy_compression": frames.lossy_compression,
    "axial": depth.axial,
    "q_dependence": motion.q_dependence,
    "uncalibrated": calibration.uncalibrated,
    "colour_plane": content.colour_plane,
    "dropped_frames": frames.dropped_frames,
    "duplicate_frames": frames.duplicate_frames,
    "bad_frames": frames.bad_frames,
    "bad_pixels": pixels.bad_pixels,
    "pixel_type": pixels.pixel_type,
    "truncated": frames.truncated,
    "bleaching": light.bleaching,
    "flicker": light.flicker,
    "noise_floor_biased": light.noise_floor_biased,
}


@dataclass(frozen=True)
class RaisedWarning:
    code: str
    worst: Finding
    message: str  # of all the check's findings


def warnings_of(estimate: Estimate) -> list[RaisedWarning]:
    """Run every check, and return the warnings with the worst first."""
    raised = [
        RaisedWarning(code, min(findings, key=_rank), " ".join(finding.message for finding in findings))
        for code, check in CHECKS.items()
        if (findings := list(check(estimate)))
    ]
    return sorted(raised, key=lambda warning: _rank(warning.worst))


def _rank(finding: Finding) -> int:
    return list(Severity).index(finding.severity)
