"""What to measure, how, and where to save it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from rt_ddm.data.frames import Reading
from rt_ddm.options.settings import Settings
from rt_ddm.sources import Source
from rt_ddm_dashboards.view import SampleLabel


@dataclass(frozen=True)
class Plan:
    open_source: Callable[[], Source]
    settings: Settings
    output: Path
    record: Path | None = None
    speed: float = 1.0  # of a recording's replay
    stops: bool = True  # whether convergence ends the run
    label: SampleLabel | None = None
    reading: Reading = field(default_factory=Reading)  # of the source, for the references that are read before it opens
