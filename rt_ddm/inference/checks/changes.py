"""Warnings about a sample that changes during the run."""

from rt_ddm.inference.checks.common import LEVEL, NOTE, UNUSABLE, Finding, Findings
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.structure.events import Event, EventKind

MIN_TREND = 0.1  # in the log of the decay rate, over the run
MAX_LISTED = 3  # events


def nonstationary(estimate: Estimate) -> Findings:
    for event in estimate.events[:MAX_LISTED]:
        yield _describe(event)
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


def _describe(event: Event) -> Finding:
    gist, remedy = {
        EventKind.LAMP_STEP: (
            f"the lamp was turned {'up' if event.factor > 1 else 'down'}, by {abs(event.factor - 1):.0%} in brightness",
            "Set the light before the run.",
        ),
        EventKind.COVERED: ("the light was covered or went out for a while", "Keep the light path clear."),
        EventKind.REFOCUSED: ("the image was refocused at the start", "Focus before the run."),
        EventKind.SHAKEN: ("the microscope began to shake", "Find what was switched on."),
        EventKind.DISTURBANCE: ("something disturbed the image", "Filter the sample, and keep the microscope still."),
    }[event.kind]
    detail = f"{gist.capitalize()}, so frames {event.start} to {event.end - 1} are left out."
    return Finding(NOTE, gist, detail, remedy)
