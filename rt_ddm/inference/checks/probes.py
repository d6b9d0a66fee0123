"""Warnings about probes that do not all move."""

from rt_ddm.inference.checks.common import CAUTION, Finding, Findings
from rt_ddm.inference.estimate import Estimate

MIN_STUCK = 0.1  # of the probes' power


def stuck_probes(estimate: Estimate) -> Findings:
    """Only a recording of the empty cell tells them from dust, which every image has."""
    has_background = estimate.observed and estimate.observed.knows_empty_cell
    if has_background and (share := estimate.still_share) and share.low > MIN_STUCK:
        yield Finding(
            CAUTION,
            "only for the probes that move",
            f"{share.value:.0%} of the probes' power does not move, and is not in the empty cell. The answers leave "
            "those probes out.",
            "Focus further from the glass, or coat the probes so that they do not stick.",
        )
