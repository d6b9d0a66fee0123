"""One sentence on how far a result can be relied on, and on the most useful next step."""

from dataclasses import dataclass
from enum import StrEnum

from rt_ddm.inference.checks.common import CAUTION, UNUSABLE, Finding, in_time_units
from rt_ddm.inference.checks.depth import doubt_of_optics
from rt_ddm.inference.checks.frames import uncalibrated
from rt_ddm.inference.checks.table import RaisedWarning
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.msd.ddm_uq import SPREAD
from rt_ddm.inference.numerics.budget import Quantity

MAX_USABLE_WIDTH = 0.2  # relative half-width. Two samples must then differ by a third to be told apart.


class TrustLevel(StrEnum):
    GOOD = "good"
    CAUTION = "caution"
    UNUSABLE = "unusable"


@dataclass(frozen=True)
class Trust:
    level: TrustLevel
    message: str


def trust_in(estimate: Estimate, warnings: list[RaisedWarning]) -> Trust:
    """Return the level of trust and its sentence. `warnings` has the worst first."""
    worst = warnings[0].worst if warnings else None
    answers = _answers(estimate)
    if worst and worst.severity is UNUSABLE:
        verdict = "Do not rely on these numbers" if answers else "There is no answer"
        return Trust(TrustLevel.UNUSABLE, f"{verdict}, because {worst.gist}; {_next_step(worst)}")
    if not answers:
        if estimate.observed:
            return Trust(TrustLevel.UNUSABLE, "There is no answer, because too few rings decay; use --method weighted.")
        return Trust(TrustLevel.UNUSABLE, "There is no answer yet, because there are too few frames; record more.")
    holds = f"{answers} hold within their intervals"
    doubt = doubt_of_optics(estimate)
    narrower = f"to narrow them, {doubt[0].remedy}." if doubt else ""
    if worst and worst.severity is CAUTION:
        step = f"{_next_step(worst).removesuffix('.')}, and {narrower}" if narrower else _next_step(worst)
        return Trust(TrustLevel.CAUTION, f"{holds}, but {worst.gist}; {step}")
    if too_wide := _too_wide(estimate):
        return Trust(TrustLevel.CAUTION, f"{holds}, but {too_wide}.")
    if not estimate.log.analyzed:
        limit = "these miss any error that all wave vectors share; analyse the frames themselves if you have them"
        return Trust(TrustLevel.CAUTION, f"{holds}, but {limit}.")
    if missing := next(uncalibrated(estimate), None):
        return Trust(TrustLevel.GOOD, f"{holds}; for physical units, {_next_step(missing)}")
    if narrower:
        return Trust(TrustLevel.GOOD, f"{holds}; {narrower}")
    if estimate.paper or not estimate.transport:
        return Trust(TrustLevel.GOOD, f"{holds}; quote them together.")
    end = estimate.transport.end
    return Trust(TrustLevel.GOOD, f"{holds}; the curve ends because of {end.cause}, so to go further, {end.remedy}.")


def _too_wide(estimate: Estimate) -> str:
    """Return words on the widest of the answers, where it is too wide to use."""
    answers: list[tuple[str, Quantity | None]] = [("the frequency", estimate.beat.frequency if estimate.beat else None)]
    if transport := estimate.transport:
        answers += [("D", transport.diffusion), ("the MSD", transport.msd[transport.decade.size // 2])]
    if estimate.model:
        answers += [("the speed", estimate.model.speed), ("the model's D", estimate.model.overall.get("diffusion"))]
    if estimate.distribution:
        answers += [("a peak", peak.diffusion) for peak in estimate.distribution.peaks]
    widths = [(float(one.interval.relative_half_width), name, one.largest_term()) for name, one in answers if one]
    if estimate.paper and estimate.paper.diffusion:
        widths.append((float(estimate.paper.diffusion.relative_half_width), "D", SPREAD))
    width, name, source = max(widths, key=lambda one: one[0], default=(0.0, "", SPREAD))
    if width <= MAX_USABLE_WIDTH:
        return ""
    return f"{name} is known only to ±{width:.0%}, because of {source.cause}; to narrow it, {source.remedy}"


def _answers(estimate: Estimate) -> str:
    """Return the answers that there are, as the subject of a sentence."""
    if estimate.reported and estimate.observed:
        first = "The speed, D" if estimate.model and estimate.model.speed else "D"
        last_lag = estimate.observed.lags[estimate.reported.rows[-1]]
        return f"{first} and the MSD up to {in_time_units(estimate, last_lag)}"
    if estimate.has_beat:
        return "The beat's frequency and damping"
    if estimate.distribution and not estimate.distribution.failure:
        return "The distribution's peaks"
    return "The model's parameters" if estimate.model and not estimate.model.failure else ""


def _next_step(finding: Finding) -> str:
    return finding.remedy[0].lower() + finding.remedy[1:]
