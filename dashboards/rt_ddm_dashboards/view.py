"""What the live page sees of a run, and what it may ask of it."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from rt_ddm import Result
from rt_ddm.data.arrays import Pixels


class AcquisitionState(StrEnum):
    """What a running run is doing."""

    WAITING = "waiting"
    ACQUIRING = "acquiring"
    STALLED = "stalled"
    BLOCKED = "cannot converge"


@dataclass(frozen=True)
class LiveView:
    result: Result
    source: str
    output: Path
    backend: str
    precision: float
    stops: bool  # whether convergence ends the run
    roi: tuple[int, ...] | None = None
    active: bool = True
    can_resume: bool = False
    frames_per_second: float = 0.0
    backlog: int = 0  # frames in the ring buffer
    trouble: str = ""  # why no frames come, where the source knows
    stalled_for: float = 0.0  # s
    preview: Pixels | None = None  # a recent frame, as it came
    notes: list[str] = field(default_factory=list)


class Controls(Protocol):
    """Every viewer shares one of these. No call waits for the run."""

    def view(self) -> LiveView: ...

    def stop(self) -> None: ...

    def keep_going(self, going: bool) -> None: ...

    def restart(self) -> None: ...

    def set_precision(self, text: str) -> None: ...
