"""Warnings about pixels, rows and repeats that the camera or a program spoilt."""

from rt_ddm.inference.checks.common import CAUTION, NOTE, Finding, Findings
from rt_ddm.inference.estimate import Estimate

MANY_TORN = 0.25  # of the frames. Stripes that are too thin to be seen are then likely too.


def bad_pixels(estimate: Estimate) -> Findings:
    log = estimate.log
    if log.masked_pixels and (log.filled_share or not log.missing_pixels):
        yield Finding(
            NOTE,
            "some pixels are masked",
            f"{log.masked_pixels} pixels are hot, dead, blinking or masked, or hold a stamp. Single ones are filled "
            "from their neighbours, and a border or a wider gap is faded out.",
            "Turn off any stamp in the camera, or choose a region without them with --roi.",
        )
    if log.missing_pixels:
        yield Finding(
            NOTE,
            "some pixels are missing",
            "Most frames have pixels that are not numbers (NaN), or a border of zeros, as registration leaves. Single "
            "ones are filled from their neighbours, and a border is faded out.",
            "Crop them away with --roi if you can.",
        )


def pixel_type(estimate: Estimate) -> Findings:
    if estimate.log.swapped_bytes:
        yield Finding(
            NOTE,
            "the bytes of each pixel were exchanged",
            "The image is far smoother in the other byte order (big- or little-endian), so it is read in that.",
            "Check the pixel type that was given. In --raw-layout, >uint16 is big-endian.",
        )
    if estimate.log.wrong_sign:
        yield Finding(
            NOTE,
            "the pixels were given the wrong sign",
            "The brightness wraps around, as when signed pixels are taken for unsigned ones or the reverse, so they "
            "are read as the other kind.",
            "Check the pixel type that was given, such as int16 or uint16.",
        )


def torn_frames(estimate: Estimate) -> Findings:
    if torn := estimate.log.torn:
        share = torn / (torn + estimate.log.analyzed)
        yield Finding(
            CAUTION if share > MANY_TORN else NOTE,
            f"{share:.0%} of the frames were torn",
            f"{torn} frames ({share:.1%}) have a stripe of rows that is blank or left over from an earlier frame, as "
            "when packets are lost. They were skipped.",
            "Lower the camera's packet size or frame rate, and check its cable.",
        )


def interlaced(estimate: Estimate) -> Findings:
    found = "The frames are interlaced: their odd and even rows were taken half an interval apart."
    if estimate.log.one_field:
        yield Finding(NOTE, "the frames are interlaced", f"{found} Only the even rows are used.", "Change nothing.")
    elif estimate.log.interlaced:
        yield Finding(
            CAUTION,
            "interlacing lowers the MSD at the shortest lags",
            f"{found} That leaves D as it is, and lowers the MSD at the first lag by a quarter or more, which its "
            "upper bound allows for.",
            "Add --bin 2, which then takes the even rows alone, or record with progressive scan.",
        )


def padded_rate(estimate: Estimate) -> Findings:
    if (ratio := estimate.log.padding) == 1:
        return
    detail = (
        f"The rate was padded: {1 - 1 / ratio:.0%} of the frames are repeats that take no time, as a converter adds "
        f"them. The others are taken as evenly spaced, from frame {estimate.first_frame} on."
    )
    if not (interval := estimate.calibration.frame_interval):
        yield Finding(NOTE, "the frame rate was padded", detail, "Use the camera's own file if you have it.")
        return
    yield Finding(
        CAUTION,
        f"only if the camera ran at {1 / interval:.3g} fps",
        f"{detail} So {ratio / interval:.3g} fps in the file is {1 / interval:.3g} fps at the camera.",
        "If that is wrong, give the rate of the file with its repeats as --fps.",
    )
