"""What the checks share. A fault must be both beyond chance and large enough to matter."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from rt_ddm.inference.estimate import Estimate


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


def in_time_units(estimate: Estimate, frames: float) -> str:
    """Return a number of frames as a time, with its unit."""
    unit = estimate.calibration.time_unit
    return f"{frames * estimate.calibration.time:.3g} {'frames' if unit == 'frame' else unit}"


def frame_rate(estimate: Estimate, factor: float) -> str:
    """Return words that can follow "raise", for a frame rate this many times the present one."""
    if interval := estimate.calibration.frame_interval:
        return f"the frame rate to about {float(f'{factor / interval:.1g}'):g} fps"
    return f"the frame rate about {factor:.0f} times"
