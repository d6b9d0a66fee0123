"""What the checks share. A fault must be both beyond chance and large enough to matter."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.msd.reportable_lags import CurveEnd

LEVEL = 0.999  # of each test. It is strict, since a clean run takes about ten of them.


class Severity(StrEnum):
    """From the worst down."""

    UNUSABLE = "unusable"  # the numbers may be wrong by more than their intervals
    CAUTION = "caution"  # they hold within their intervals, with a limit that the message names
    NOTE = "note"  # allowed for


@dataclass(frozen=True)
class Finding:
    severity: Severity
    gist: str  # a few words that can follow "because" or "but"
    detail: str  # whole sentences: what was measured, and what it does to the result
    remedy: str  # one whole sentence

    @property
    def message(self) -> str:
        return f"{self.detail} {self.remedy}"


Findings = Iterator[Finding]
UNUSABLE, CAUTION, NOTE = Severity
# Why the MSD ends where it does, and what would extend it.
ENDINGS = {
    CurveEnd.RUN_LENGTH: ("the run is too short for longer lags", "record for longer"),
    CurveEnd.DECORRELATED: ("the image has lost its correlation by then", "widen the field or lower the magnification"),
    CurveEnd.AXIAL: ("motion out of focus hides longer lags", "use a lower numerical aperture or a thinner cell"),
    CurveEnd.DISAGREEMENT: ("wave vectors disagree at longer lags", "look for flow, crowding or mixed sizes"),
}


def in_time_units(estimate: Estimate, frames: float) -> str:
    unit = estimate.calibration.time_unit
    return f"{frames * estimate.calibration.time:.3g} {'frames' if unit == 'frame' else unit}"


def frame_rate(estimate: Estimate, factor: float) -> str:
    if interval := estimate.calibration.frame_interval:
        return f"the frame rate to about {float(f'{factor / interval:.1g}'):g} fps"
    return f"the frame rate about {factor:.0f} times"
