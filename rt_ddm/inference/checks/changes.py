"""Warnings about a sample that changes during the run."""

from collections.abc import Iterator

from rt_ddm.inference.checks.common import LEVEL
from rt_ddm.inference.estimate import Estimate

MIN_TREND = 0.1  # in the log of the decay rate, over the run


def nonstationary(estimate: Estimate) -> Iterator[str]:
    if estimate.disturbed_frames:
        yield (
            f"Something disturbed the image for a while, and {estimate.disturbed_frames} frames around it are "
            "left out. Filter the sample, and keep the microscope still."
        )
    if message := trend_message(estimate):
        yield message


def trend_message(estimate: Estimate) -> str:
    if estimate.changes is None:
        return ""
    trend, rate = estimate.changes.trend, estimate.changes.rate.value
    if abs(trend.value) < MIN_TREND or not trend.excess(LEVEL):
        return ""
    return (
        f"The motion is {'slowing down' if trend.value < 0 else 'speeding up'}: in the last of {rate.size} "
        f"stretches of the run it is {rate[-1] / rate[0]:.2g} times as fast as in the first. The result is an "
        "average. Read D over time, or wait until the sample has settled."
    )
