"""Warnings about a sample that changes during the run."""

from rt_ddm.inference.checks.common import CAUTION, NOTE, UNUSABLE, Finding, Findings, in_time_units
from rt_ddm.inference.checks.microscope import MAX_BLURRING, blurring
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.msd.steady import MIN_CHANGE
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE
from rt_ddm.inference.structure.events import Event, EventKind

MAX_LISTED = 3  # events, so that the message can still be read


def nonstationary(estimate: Estimate) -> Findings:
    named = [event for event in estimate.events if event.kind is not EventKind.UNWANTED]
    for event in named[:MAX_LISTED]:
        yield _describe(event, estimate)
    if estimate.changes is None or abs(blurring(estimate)) > MAX_BLURRING:  # The rates mean little then.
        return
    trend = estimate.changes.trend
    if (
        abs(trend.value) >= MIN_CHANGE and trend.beyond_chance(BEYOND_CHANCE)
    ) or estimate.changes.steady_from is not None:
        rate = estimate.changes.rate.value
        change = "slowing down" if rate[-1] < rate[0] else "speeding up"
        sizes = f"in the last of {rate.size} parts it is {rate[-1] / rate[0]:.2g} times as fast as in the first"
        if estimate.settings.segment:
            detail = f"The motion is {change} within the stretch: {sizes}. The stretch's result is an average."
            yield Finding(CAUTION, "each stretch is an average over a change", detail, "Use a shorter --segment.")
        else:
            detail = f"The motion is {change} during the run: {sizes}. The result is an average."
            remedy = "Wait until the sample has settled, or follow the change with --segment."
            yield Finding(UNUSABLE, f"the motion is {change}", detail, remedy)


def _describe(event: Event, estimate: Estimate) -> Finding:
    start = estimate.first_frame + event.start
    end = estimate.first_frame + event.end
    if event.kind is EventKind.CHANGED:
        since = f"frame {estimate.first_used}"
        clock_time = float(estimate.log.timeline.time_of(estimate.first_used))
        since += f" ({in_time_units(estimate, clock_time)})" if estimate.calibration.frame_interval else ""
        return Finding(
            CAUTION,
            f"only from {since} on, as the sample changed before that",
            f"The sample settled or was changed. The result is for its latest steady stretch, from {since} on.",
            "To choose another part, give --start and --end.",
        )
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
    detail = f"{gist.capitalize()}, so frames {start} to {end - 1} are left out."
    return Finding(NOTE, gist, detail, remedy)
