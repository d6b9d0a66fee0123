"""What a result says of a sample that sets during the run."""

from dataclasses import asdict
from typing import Any

from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.kinetics import gel_point


def gelation_summary(estimate: Estimate) -> dict[str, Any]:
    """Return the summary's entries for a run with --segment."""
    crossing = estimate.stretches and gel_point(estimate.stretches)
    return {"gel_time": asdict(crossing.scaled(estimate.calibration.time)) if crossing else None}
