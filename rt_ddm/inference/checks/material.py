"""Warnings about the law of the material."""

from rt_ddm.inference.answers.material.parameters import HIDDEN_JUMP, LawParameters
from rt_ddm.inference.checks.common import CAUTION, Finding, Findings
from rt_ddm.inference.estimate import Estimate
from rt_ddm.options.keywords import AUTO_LAW
from rt_ddm.options.settings import LIVE_PRECISION


def law_misfit(estimate: Estimate) -> Findings:
    if not (estimate.transport and (law := estimate.law) and law.failure):
        return
    is_auto = estimate.law_asked_for == AUTO_LAW
    yield Finding(
        CAUTION,
        "no law fits" if is_auto else f"the {estimate.law_asked_for} law does not fit",
        f"{law.failure} No parameters are given.",
        "Read the MSD and the moduli, which need no law." if is_auto else "Try --law auto, or read the MSD itself.",
    )


def law_uncertain(estimate: Estimate) -> Findings:
    if not ((law := estimate.law) and law.parameters):
        return
    if law.rivals:
        others = " and ".join(law.rivals)
        yield Finding(
            CAUTION,
            f"the MSD does not tell {law.name} from {others}",
            f"The {law.name} law fits, and so does {others}, which would give other parameters.",
            "Record for longer, or at another frame rate.",
        )
    if untold := law.parameters.untold:
        names = ", ".join(name.replace("_", " ") for name in untold)
        yield Finding(
            CAUTION,
            f"the law's {names} cannot be told",
            f"The MSD does not fix these parameters of the {law.name} law: {names}.",
            "Raise the frame rate to see a shorter time, or record for longer to see a longer one.",
        )
    yield from _hidden_jump(law.parameters)


def _hidden_jump(parameters: LawParameters) -> Findings:
    """Where the elastic motion is over before the first lag, an exposure may average part of it out."""
    if not (parameters.fit.law.has_jump and (plateau := parameters.get("plateau"))):
        return
    is_given = parameters.fit.free.observed.exposure is not None
    if is_given and plateau.terms[HIDDEN_JUMP].max() < LIVE_PRECISION * plateau.value:
        return
    yield Finding(
        CAUTION,
        "the exposure may hide part of the elastic motion",
        "The probes' elastic motion is faster than the frames, and an exposure averages part of it out. The modulus "
        "is then too high, and a relaxation time too short. "
        + ("The intervals allow for it." if is_given else "The intervals take the exposure to be short."),
        "Shorten the exposure, or raise the frame rate." if is_given else "Give --exposure.",
    )
