"""Warnings about the frames and their calibration. Each says what was measured and what to do."""

from collections.abc import Iterator

from rt_ddm.calibration import Calibration
from rt_ddm.snapshot import Snapshot

MAX_SATURATED = 0.01  # share of pixels
MAX_JITTER = 0.1  # frame intervals; it changes the MSD at lag 1 by about its square


def frame_warnings(snapshot: Snapshot, calibration: Calibration) -> Iterator[tuple[str, str]]:
    """Yields (code, message). A code may come more than once."""
    log, metadata = snapshot.log, snapshot.metadata
    total = max(log.analyzed + log.dropped + log.bad + log.duplicates, 1)
    yield from calibration_warnings(calibration)
    if log.dropped:
        yield (
            "dropped_frames",
            f"{log.dropped} frames ({log.dropped / total:.1%}) were lost. Their pairs are left out, so the "
            "result is unbiased. To lose fewer, lower the frame rate or use --roi or --bin.",
        )
    if log.duplicates:
        yield (
            "duplicate_frames",
            f"{log.duplicates} frames ({log.duplicates / total:.1%}) repeat the one before, and were skipped. "
            "Set the capture software to the camera's own frame rate.",
        )
    if log.bad:
        yield (
            "bad_frames",
            f"{log.bad} frames were blank or held values that are not numbers, and were skipped. "
            "Check the shutter, the light and the camera's cable.",
        )
    if metadata.unreadable:
        yield (
            "bad_frames",
            f"{metadata.unreadable} messages or images could not be used, and were skipped (the last: "
            f"{metadata.unreadable_cause}). Check the program or the link that delivers the frames.",
        )
    if log.timestamp_fault:
        yield (
            "irregular_timing",
            f"The timestamps are ignored because {log.timestamp_fault}. Check the frame interval, since "
            "nothing confirms it.",
        )
    if log.jitter > MAX_JITTER:
        yield (
            "irregular_timing",
            f"The time between frames scatters by {log.jitter:.0%}. Frames are taken as evenly spaced. "
            "Let the camera run on its own clock, and give its timestamps.",
        )
    if log.restarts:
        yield (
            "irregular_timing",
            f"The frame numbers or times restarted or paused {log.restarts} times, and no pair spans a break. "
            "If the sample was changed, start a new run.",
        )
    if metadata.truncation:
        yield "truncated", f"{metadata.truncation} The rest was analysed. Check that the copy is complete."
    if metadata.lossy_codec:
        yield (
            "lossy_compression",
            f"The frames were compressed with {metadata.lossy_codec}, which erases small changes and so "
            "lowers the MSD at the shortest lags. Record without compression.",
        )
    if log.saturated > MAX_SATURATED:
        yield (
            "saturated",
            f"{log.saturated:.1%} of the pixels are at the detector's ceiling, which distorts the motion. "
            "Shorten the exposure or dim the light.",
        )


def calibration_warnings(calibration: Calibration) -> Iterator[tuple[str, str]]:
    missing = [
        (what, unit, flag)
        for value, what, unit, flag in (
            (calibration.pixel_size, "pixel size", "lengths are in px", "--pixel-size"),
            (calibration.frame_interval, "frame interval", "times are in frames", "--fps"),
        )
        if not value
    ]
    if missing:
        what, units, flags = (" and ".join(part) for part in zip(*missing, strict=True))
        yield "uncalibrated", f"Without the {what}, {units}. Give {flags}."
    for conflict in calibration.conflicts:
        used = "timestamps are" if "timestamps" in conflict else "value given is"
        yield "calibration_conflict", f"{conflict} The {used} used. Check which is right."
