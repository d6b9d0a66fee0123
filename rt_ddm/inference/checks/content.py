"""Warnings about frames that hold more than one view of the sample."""

from rt_ddm.inference.checks.common import CAUTION, NOTE, UNUSABLE, Finding, Findings
from rt_ddm.inference.estimate import Estimate

MAX_OVERLAY = 0.003  # of the change in the image; text is sharp, so it weighs far more at high q


def interleaved(estimate: Estimate) -> Findings:
    if count := estimate.interleaved:
        yield Finding(
            UNUSABLE,
            f"{count} series are interleaved",
            f"Each frame resembles the one {count} frames before it, and none between. So {count} channels or "
            "positions alternate, and their blend has no one motion.",
            f"Pick one with --interleaved {count} --channel 0, where --fps is the rate of that one.",
        )
    if estimate.log.unrelated_colours:
        yield Finding(
            UNUSABLE,
            "the colours show different things",
            "The planes of the colour image show different things, as separate channels do. Their blend has no "
            "one motion.",
            "Pick one with --channel 0, 1 or 2.",
        )


def colour_plane(estimate: Estimate) -> Findings:
    if (plane := estimate.log.colour_plane) is not None:
        colour = ("red", "green", "blue")[plane]
        yield Finding(
            NOTE,
            f"only the {colour} plane is used",
            f"Only the {colour} plane of the colour image shows motion, so it alone is analysed.",
            "A grey camera would collect more of the light.",
        )


def overlay(estimate: Estimate) -> Findings:
    if region := estimate.log.region_without_overlay:
        share = estimate.log.overlay_share
        yield Finding(
            UNUSABLE if share > MAX_OVERLAY else CAUTION,
            "text seems to be burnt into the frames",
            f"Something sharp keeps changing near an edge, like a burnt-in clock or counter. It makes {share:.1%} "
            "of the change in the image, and passes for motion.",
            f"Leave it out with --roi {','.join(map(str, region))}, or record without the overlay.",
        )
