"""Warnings about the pixel size and the frame interval: missing, contradicted, or only a guess."""

from rt_ddm.data.frames import STAMP_UNITS
from rt_ddm.inference.checks.common import CAUTION, NOTE, UNUSABLE, Finding, Findings
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.numerics.budget import NEGLIGIBLE
from rt_ddm.options.calibration import ConflictKind, StampReading
from rt_ddm.options.parsers import BURST

DAY = 86400.0  # s; no one waits so long for each frame


def uncalibrated(estimate: Estimate) -> Findings:
    """Find which of the pixel size and the frame interval nothing gives."""
    missing = [
        (what, unit, flag)
        for value, what, unit, flag in (
            (estimate.calibration.pixel_size, "pixel size", "lengths are in px", "--pixel-size"),
            (estimate.calibration.frame_interval, "frame interval", "times are in frames", "--fps"),
        )
        if not value
    ]
    if missing:
        what, units, flags = (" and ".join(part) for part in zip(*missing, strict=True))
        ignored = "".join(f" {sentence}" for sentence in estimate.metadata.ignored)
        yield Finding(NOTE, units, f"Without the {what}, {units}.{ignored}", f"Give {flags}.")


def calibration_conflict(estimate: Estimate) -> Findings:
    """Find the values that contradict each other, and pixels that are not square."""
    for conflict in estimate.calibration.conflicts:
        if conflict.kind is ConflictKind.OPTION_OVER_PLAYBACK:
            remedy = "Change nothing if that is the interval at which the camera took the frames."
            yield Finding(NOTE, "the video plays at another rate", conflict.message, remedy)
        elif conflict.kind in (ConflictKind.OVER_PLACEHOLDER, ConflictKind.TIMESTAMPS_OVER_PLACEHOLDER):
            yield Finding(NOTE, "the source holds a placeholder", conflict.message, "Change nothing if that is right.")
        else:
            yield Finding(CAUTION, "two calibrations disagree", conflict.message, "Check which is right.")
    if abs((aspect := estimate.metadata.pixel_aspect) ** 2 - 1) > NEGLIGIBLE:
        yield Finding(
            UNUSABLE,
            "the pixels are not square",
            f"The file's pixels are {aspect:.3g} times as high as they are wide, and are taken as square.",
            "Resample the video to square pixels, or if they are square, export it without an aspect ratio.",
        )


def calibration_guess(estimate: Estimate) -> Findings:
    """Find where the pixel size or the frame interval rests on a value that may be no measurement."""
    yield from _playback_rate(estimate)
    yield from _placeholders(estimate)
    yield from _unit_of_stamps(estimate)
    yield from _times_by_overruled_stamps(estimate)
    yield from _numbers_in_steps(estimate)


def _playback_rate(estimate: Estimate) -> Findings:
    scale = estimate.calibration
    if estimate.metadata.is_playback_rate and scale.frame_interval and not estimate.settings.frame_interval:
        yield Finding(
            CAUTION,
            f"only if the camera ran at {1 / scale.frame_interval:.4g} fps",
            f"The frame rate rests on the video's rate of playback, {estimate.log.padding / scale.frame_interval:.4g} "
            "fps. Converters write their own, whatever the camera did, and D scales with it.",
            "Give the camera's rate with --fps.",
        )


def _placeholders(estimate: Estimate) -> Findings:
    scale = estimate.calibration
    if scale.is_placeholder_pixel_size:
        yield Finding(
            CAUTION,
            "only if a pixel really is 1 um",
            "The stored pixel size is exactly 1 um, which programs write as a placeholder when they know none. "
            "D scales with its square.",
            "Give the pixel size with --pixel-size, also if it is 1.",
        )
    if scale.is_placeholder_interval:
        interval = "1 s" if scale.time > 0.5 else "1 ms"
        are_stamps = scale.stamps is StampReading.PLACEHOLDER
        what = (
            f"timestamps rise by exactly {interval}" if are_stamps else f"stored frame interval is exactly {interval}"
        )
        yield Finding(
            CAUTION,
            f"only if the frames really are {scale.time:.4g} s apart",
            f"The {what}, which programs write as a placeholder when they know no better. D scales with the rate.",
            "Give the camera's rate with --fps, also if the stored one is right.",
        )


def _unit_of_stamps(estimate: Estimate) -> Findings:
    scale = estimate.calibration
    step = estimate.log.measured_interval or 0.0
    remedy = "Give the timestamps in seconds."
    if scale.stamps is StampReading.IN_OTHER_UNIT:
        unit = next(name for name, seconds in STAMP_UNITS.items() if seconds == scale.stamp_unit)
        yield Finding(
            CAUTION,
            f"only if the timestamps are in {unit}",
            f"The timestamps rise by {step:.4g} per frame, and the nominal interval is {scale.nominal_interval:.4g} s. "
            f"They are taken to be in {unit}, which gives {scale.time:.4g} s.",
            remedy,
        )
    elif scale.stamps is StampReading.IN_UNKNOWN_UNIT:
        yield Finding(
            CAUTION,
            f"only if the frames really are {scale.time:.4g} s apart",
            f"The timestamps rise by {step:.4g} per frame, which is unlikely in s, and in ms, us or ns does not fit "
            f"the nominal interval. They may count a camera's own ticks, so the nominal {scale.time:.4g} s is used.",
            remedy,
        )
    elif scale.stamps is StampReading.UNLIKELY:
        rates = " or ".join(
            f"{1 / (step * seconds):.4g} fps in {unit}"
            for unit, seconds in STAMP_UNITS.items()
            if 1e-6 < step * seconds < 10
        )
        yield Finding(
            UNUSABLE if step > DAY else CAUTION,
            f"the timestamps put the frames {_in_large_units(step)} apart",
            f"The timestamps are taken as seconds, and put the frames {_in_large_units(step)} apart, which is unlikely."
            + (f" They would give {rates}." if rates else ""),
            "Give the timestamps in seconds, or the camera's rate with --fps.",
        )


def _times_by_overruled_stamps(estimate: Estimate) -> Findings:
    """Find options that cut the run by the stamps, as frames came, although the stamps proved not to be seconds."""
    settings = estimate.settings
    options = {"--start": settings.start, "--end": settings.end, "--segment": settings.segment}
    timed = [flag for flag, value in options.items() if isinstance(value, str) and value != BURST]
    if timed and abs(estimate.calibration.stamp_unit - 1) > NEGLIGIBLE:
        flags = " and ".join(timed)
        yield Finding(
            UNUSABLE,
            f"{flags} went by timestamps that are not in seconds",
            f"The timestamps are not in seconds, and were taken as such for {flags}, so the wrong frames were chosen.",
            f"Give {flags} in frames.",
        )


def _numbers_in_steps(estimate: Estimate) -> Findings:
    step = estimate.metadata.number_step
    scale = estimate.calibration
    if step <= 1:
        return
    detail = f"The frames are numbered in steps of {step}, and each step is read as one frame, with none lost."
    if not scale.frame_interval:
        remedy = f"Give --fps as the rate of the saved frames: if 1 in {step} was kept, the camera's rate over {step}."
        yield Finding(NOTE, f"the frames are numbered in steps of {step}", detail, remedy)
        return
    rate = 1 / scale.frame_interval
    yield Finding(
        CAUTION,
        f"only if {rate:.4g} fps is the rate of the saved frames",
        f"{detail} So {rate:.4g} fps is taken as the rate of the saved frames, and not of the numbers.",
        f"If the camera ran at {rate:.4g} fps and 1 frame in {step} was kept, give --fps {rate / step:.6g}.",
    )


def _in_large_units(seconds: float) -> str:
    if seconds > 2 * DAY:
        return f"{seconds / DAY:,.0f} days"
    return f"{seconds / 3600:.3g} hours"
