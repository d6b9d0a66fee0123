"""Warnings about the frames and their timing."""

from rt_ddm.data.snapshot import FrameLog
from rt_ddm.inference.checks.common import CAUTION, NOTE, UNUSABLE, Finding, Findings
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.numerics.budget import NEGLIGIBLE

MAX_SATURATED = 0.01  # share of pixels. Hot pixels and a few bright particles stay below it.


def dropped_frames(estimate: Estimate) -> Findings:
    if dropped := estimate.log.dropped:
        yield Finding(
            NOTE,
            "frames were lost",
            f"{dropped} frames ({dropped / _total(estimate.log):.1%}) were lost. Their pairs are left out, so the "
            "result is unbiased.",
            "To lose fewer, lower the frame rate or use --roi or --bin.",
        )


def duplicate_frames(estimate: Estimate) -> Findings:
    if (repeats := estimate.log.duplicates) and estimate.log.padding == 1:
        yield Finding(
            NOTE,
            "frames repeat",
            f"{repeats} frames ({repeats / _total(estimate.log):.1%}) repeat the one before, and were skipped.",
            "Set the capture software to the camera's own frame rate.",
        )


def bad_frames(estimate: Estimate) -> Findings:
    if bad := estimate.log.bad:
        yield Finding(
            NOTE,
            "frames were blank",
            f"{bad} frames were blank, had blank rows at an edge, or held values that are not numbers, and were "
            "skipped.",
            "Check the shutter, the light and the camera's cable.",
        )
    if unreadable := estimate.metadata.unreadable:
        yield Finding(
            NOTE,
            "frames were unreadable",
            f"{unreadable} messages or images could not be used, and were skipped (the last: "
            f"{estimate.metadata.unreadable_cause}).",
            "Check the program or the link that delivers the frames.",
        )


def irregular_timing(estimate: Estimate) -> Findings:
    log = estimate.log
    if log.timestamp_fault:
        yield Finding(
            CAUTION,
            "the timestamps are of no use",
            f"The timestamps are ignored because {log.timestamp_fault}.",
            "Check the frame interval, since nothing confirms it.",
        )
    if unused := estimate.metadata.unused_times:
        yield Finding(
            CAUTION,
            "the times beside the frames cannot be used",
            unused,
            "Store one time for each frame under a name with its unit, such as time_ms. --fps may show the unit too.",
        )
    if log.rate_changes:
        yield _rate_change(estimate)
    if log.coarse_timestamps:
        yield _coarse_timestamps(estimate)
    elif log.in_bursts:
        yield Finding(
            NOTE,
            "the frames were stamped in bursts",
            "The timestamps come in bursts, as when a computer stamps frames on arrival. Frames are taken as "
            "evenly spaced, at the mean interval.",
            "If the camera really takes them in bursts, give its rate with --fps, or add --segment burst.",
        )
    # Uneven steps change the MSD at the first lag by about twice their variance.
    if 2 * log.jitter**2 > NEGLIGIBLE and not log.rounded_timestamps:
        yield Finding(
            CAUTION,
            "only if the frames were evenly spaced",
            f"The time between frames scatters by {log.jitter:.0%}. Frames are taken as evenly spaced.",
            "Let the camera run on its own clock, and give its timestamps.",
        )
    if log.restarts:
        yield Finding(
            NOTE,
            "the acquisition paused",
            f"The frame numbers or times restarted or paused {log.restarts} times, and no pair spans a break.",
            "If the sample was changed, start a new run.",
        )
    if log.untimed_breaks and estimate.settings.segment:
        yield Finding(
            CAUTION,
            "the times leave out pauses of unknown length",
            f"Nothing shows how long {log.untimed_breaks} of the breaks in the run lasted, so all later times, and any "
            "gel time, are early by as much.",
            "Give timestamps from a clock that runs on through the pauses.",
        )


def _rate_change(estimate: Estimate) -> Finding:
    changes = estimate.log.rate_changes
    frame = changes[0][0]
    before, after = (interval * estimate.calibration.stamp_unit for interval in changes[0][1:])
    detail = f"The frame rate changed from {1 / before:.3g} to {1 / after:.3g} fps near frame {frame:.0f}"
    detail += f", and {len(changes) - 1} more times" if len(changes) > 1 else ""
    remedy = "Fix the camera's rate, and turn off its automatic exposure."
    if not estimate.log.split_by_rate:
        return Finding(NOTE, "the frame rate changed", f"{detail}. Each frame is placed at its own time.", remedy)
    if estimate.settings.segment:
        detail += ". All stretches are shown at the last rate, so the earlier ones are wrong."
        return Finding(UNUSABLE, "the frame rate changed", detail, "Analyse each part alone, with --start and --end.")
    detail += f". Only the longest part at one rate is used, from frame {estimate.first_frame}."
    return Finding(CAUTION, "the frame rate changed, and only one part is used", detail, remedy)


def _coarse_timestamps(estimate: Estimate) -> Finding:
    detail = (
        f"The timestamps are too coarse to show each lost frame, because {estimate.log.coarse_timestamps}. "
        "The mean interval of the whole run is used, so D holds, but the count of lost frames may be wrong."
    )
    nominal = estimate.calibration.nominal_interval
    measured = (estimate.log.measured_interval or 0) * estimate.calibration.stamp_unit
    remedy = "Give the camera's frame numbers, or its own timestamps."
    if nominal and measured and measured > 1.02 * nominal:
        detail += f" If the nominal rate is right, about {1 - nominal / measured:.0%} more frames were lost."
        return Finding(CAUTION, "frames may have been lost unseen", detail, remedy)
    return Finding(NOTE, "the timestamps are coarse", detail, remedy)


def truncated(estimate: Estimate) -> Findings:
    if cause := estimate.metadata.truncation:
        yield Finding(
            NOTE, "the file ends early", f"{cause} The rest was analysed.", "Check that the copy is complete."
        )
    if left_out := estimate.metadata.left_out:
        yield Finding(CAUTION, "part of the recording may be left out", left_out, estimate.metadata.left_out_remedy)


def lossy_compression(estimate: Estimate) -> Findings:
    if codec := estimate.codec:
        were = "were" if estimate.metadata.lossy_codec else "show the blocks of images that were"
        harm = "changes their noise and so shifts" if estimate.is_jpeg else "erases small changes and so lowers"
        what = "the MSD" if estimate.reported else "the decay"
        yield Finding(
            CAUTION,
            "compression blurs the shortest lags",
            f"The frames {were} compressed with {codec}, which {harm} {what} at the shortest lags.",
            "Record without compression.",
        )


def saturated(estimate: Estimate) -> Findings:
    if (share := estimate.log.saturated) > MAX_SATURATED:
        yield Finding(
            CAUTION,
            f"{share:.0%} of the pixels are saturated",
            f"{share:.1%} of the pixels are at the detector's ceiling, which distorts the motion.",
            "Shorten the exposure or dim the light.",
        )


def _total(log: FrameLog) -> int:
    return log.analyzed + log.dropped + log.bad + log.duplicates + log.torn
