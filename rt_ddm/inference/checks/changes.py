"""Warnings about a sample that changes during the run."""

from rt_ddm.inference.checks.common import LEVEL, NOTE, UNUSABLE, Finding, Findings
from rt_ddm.inference.estimate import Estimate

MIN_TREND = 0.1  # in the log of the decay rate, over the run


def nonstationary(estimate: Estimate) -> Findings:
    if estimate.disturbed_frames:
        yield Finding(
            NOTE,
            "something crossed the field",
            f"Something disturbed the image for a while, and {estimate.disturbed_frames} frames around it are "
            "left out.",
            "Filter the sample, and keep the microscope still.",
        )
    if estimate.changes is None:
        return
    trend, rate = estimate.changes.trend, estimate.changes.rate.value
    if abs(trend.value) >= MIN_TREND and trend.excess(LEVEL):
        change = "slowing down" if trend.value < 0 else "speeding up"
        yield Finding(
            UNUSABLE,
            f"the motion is {change}",
            f"The motion is {change}: in the last of {rate.size} stretches of the run it is "
            f"{rate[-1] / rate[0]:.2g} times as fast as in the first. The result is an average.",
            "Read D over time, or wait until the sample has settled.",
        )
