"""One sentence on how far a result can be relied on, and on the most useful next step."""

from dataclasses import dataclass
from enum import StrEnum

from rt_ddm.inference.checks.common import CAUTION, ENDINGS, UNUSABLE, Finding, in_time_units
from rt_ddm.inference.checks.frames import uncalibrated
from rt_ddm.inference.checks.table import RaisedWarning
from rt_ddm.inference.estimate import Estimate


class TrustLevel(StrEnum):
    GOOD = "good"
    CAUTION = "caution"
    UNUSABLE = "unusable"


@dataclass(frozen=True)
class Trust:
    level: TrustLevel
    message: str


def trust_in(estimate: Estimate, warnings: list[RaisedWarning]) -> Trust:
    """`warnings` has the worst first."""
    worst, answers = warnings[0].worst if warnings else None, _answers(estimate)
    if worst and worst.severity is UNUSABLE:
        verdict = "Do not rely on these numbers" if answers else "There is no answer"
        return Trust(TrustLevel.UNUSABLE, f"{verdict}, because {worst.gist}; {_next_step(worst)}")
    if not answers:
        if estimate.observed:
            return Trust(TrustLevel.UNUSABLE, "There is no answer, because too few rings decay; use --method weighted.")
        return Trust(TrustLevel.UNUSABLE, "There is no answer yet, because there are too few frames; record more.")
    holds = f"{answers} hold within their intervals"
    if worst and worst.severity is CAUTION:
        return Trust(TrustLevel.CAUTION, f"{holds}, but {worst.gist}; {_next_step(worst)}")
    if not estimate.log.analyzed:
        limit = "these miss any error that all wave vectors share; analyse the frames themselves if you have them"
        return Trust(TrustLevel.CAUTION, f"{holds}, but {limit}.")
    if missing := next(uncalibrated(estimate), None):
        return Trust(TrustLevel.GOOD, f"{holds}; for physical units, {_next_step(missing)}")
    if estimate.paper or not estimate.transport:
        return Trust(TrustLevel.GOOD, f"{holds}; quote them together.")
    cause, remedy = ENDINGS[estimate.transport.end]
    return Trust(TrustLevel.GOOD, f"{holds}; {cause}, so to go further, {remedy}.")


def _answers(estimate: Estimate) -> str:
    if estimate.reported and estimate.observed:
        first = "The speed, D" if estimate.model and estimate.model.sampled_speed else "D"
        last_lag = estimate.observed.lags[estimate.reported.rows[-1]]
        return f"{first} and the MSD up to {in_time_units(estimate, last_lag)}"
    if estimate.has_beat:
        return "The beat's frequency and damping"
    if estimate.distribution and not estimate.distribution.failure:
        return "The distribution's peaks"
    return "The model's parameters" if estimate.model and not estimate.model.failure else ""


def _next_step(finding: Finding) -> str:
    return finding.remedy[0].lower() + finding.remedy[1:]
