"""Bad pixels, rows and repeats are masked, mended or named, and clean frames are left alone."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import rt_ddm
from rigs import formats
from rigs.checks import UNITS, codes, message, numbers
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.options.settings import Settings
from rt_ddm.sources.simulator.scenarios import SCENARIOS

FRAMES = 300
DIFFUSION = 0.5  # px^2/frame, of the beads


@pytest.fixture(scope="module")
def movie(beads):
    return beads[:FRAMES, :128, :128]


@pytest.fixture(scope="module")
def clean(movie):
    return analysed(movie)


@pytest.fixture(scope="module")
def interlaced(beads):
    """Frames whose odd rows are half an interval later. Their D is twice the beads'."""
    frames = beads[0 : 2 * FRAMES : 2, :128, :128].copy()
    frames[:, 1::2] = beads[1 : 2 * FRAMES : 2, 1:128:2, :128]
    return frames


def analysed(frames, **options):
    return rt_ddm.analyze(frames, **UNITS | options).summary()


def assert_as_clean(summary, clean, within=0.02):
    for key in ("value", "low", "high"):
        assert summary["diffusion"][key] == pytest.approx(clean["diffusion"][key], rel=within)
    assert summary["msd"]["value"][0] == pytest.approx(clean["msd"]["value"][0], rel=within)
    assert summary["trust"]["level"] == "good"


def scattered(count):
    return (slice(None), *np.random.default_rng(0).integers(128, size=(2, count)))


def with_value(frames, where, value, dtype):
    frames = frames.astype(dtype)
    frames[where] = value
    return frames


def blinking(frames, chance):
    switches = np.random.default_rng(1).random((len(frames), 30)) < chance
    frames = frames.astype(np.float32)
    frames[scattered(30)] += 3 * frames.std() * (switches.cumsum(axis=0) % 2)
    return frames


def stamped(frames, where):
    return with_value(frames, where, np.random.default_rng(0).integers(2**16, size=frames[where].shape), np.uint16)


SPOILT = {
    "masked in 32 bits": lambda frames: with_value(frames, np.s_[:, 50, 70], 2**32 - 1, np.uint32),
    "masked as negative": lambda frames: with_value(frames, scattered(20), -(2**31), np.int32),
    "hot": lambda frames: with_value(frames, scattered(40), 65535, np.uint16),
    "single NaN": lambda frames: with_value(frames, scattered(40), np.nan, np.float32),
    "infinite": lambda frames: with_value(frames, scattered(3), np.inf, np.float32),
    "blinking": lambda frames: blinking(frames, 0.1),
    "stamp in the first row": lambda frames: stamped(frames, np.s_[:, 0, :4]),
    "stamp in the last row": lambda frames: stamped(frames, np.s_[:, -1, -14:]),
    "border of NaN": lambda frames: with_value(frames, np.s_[:, :2], np.nan, np.float32),
    "masked column": lambda frames: with_value(frames, np.s_[:, :, 60], 2**32 - 1, np.uint32),
}


@pytest.mark.parametrize("fault", SPOILT)
def test_bad_pixels_are_named_and_leave_the_answer(movie, clean, fault):
    summary = analysed(SPOILT[fault](movie))
    assert codes(summary) - codes(clean) == {"bad_pixels"}
    assert_as_clean(summary, clean)


@pytest.mark.parametrize(("value", "dtype"), [(np.nan, np.float32), (2**32 - 1, np.uint32)])
def test_a_wide_gap_between_a_detectors_modules_is_faded_out(movie, clean, value, dtype):
    summary = analysed(with_value(movie, np.s_[:, 40:52], value, dtype))
    assert "bad_pixels" in codes(summary)
    assert "masking" in {term["name"] for term in summary["budget"]}
    assert_as_clean(summary, clean, within=0.06)


@pytest.mark.parametrize("border", [0, np.nan])
def test_the_moving_border_of_a_registered_movie_is_faded_out(movie, clean, border):
    frames = movie.astype(np.float32 if np.isnan(border) else np.uint16)
    shifts = np.random.default_rng(2).normal(0, 0.4, (FRAMES, 2)).cumsum(axis=0).round().astype(int)
    for frame, (down, right) in zip(frames, shifts, strict=True):
        frame[slice(down) if down >= 0 else slice(down, None)] = border
        frame[:, slice(right) if right >= 0 else slice(right, None)] = border
    np.save("registered.npy", frames)
    summary = analysed("registered.npy")
    assert "border" in message(summary, "bad_pixels")
    assert "torn_frames" not in codes(summary)
    assert_as_clean(summary, clean, within=0.05)


@pytest.mark.parametrize("photons", [0.05, 1, 3, 6])
def test_the_zeros_of_a_dark_image_are_no_fault(movie, photons):
    accumulator = Accumulator(Settings(), Metadata())
    for image in np.random.default_rng(0).poisson(photons * movie / movie.mean()).astype(np.uint8):
        accumulator.add(Frame(image))
    log = accumulator.log
    assert (log.analyzed, log.masked_pixels, log.missing_pixels) == (FRAMES, 0, False)


def test_a_film_that_loops_is_not_torn(movie):
    assert "torn_frames" not in codes(analysed(np.concatenate([movie[:30], movie[28:0:-1]] * 4)))


def test_a_stamp_does_not_put_the_axes_of_an_array_in_doubt(movie, clean):
    np.save("stamped.npy", SPOILT["stamp in the first row"](movie))
    assert_as_clean(analysed("stamped.npy"), clean)


@pytest.mark.parametrize(
    "misread",
    [
        lambda frames: frames.astype(np.uint16).byteswap(),
        lambda frames: frames.astype(np.float32).byteswap(),
        lambda frames: (frames - np.median(frames)).astype(np.int16).view(np.uint16),
        lambda frames: (frames - np.median(frames) + 2**15).astype(np.uint16).view(np.int16),
    ],
)
def test_the_wrong_byte_order_or_sign_is_mended(movie, clean, misread):
    summary = analysed(misread(movie))
    assert codes(summary) - codes(clean) == {"pixel_type"}
    assert_as_clean(summary, clean, within=0.002)


@pytest.mark.parametrize("cleared_to", [None, 0, 65535])
def test_torn_frames_are_left_out(movie, clean, cleared_to):
    frames, random = movie.copy(), np.random.default_rng(0)
    torn = range(4, FRAMES, 8)
    for index in torn:
        rows = slice(top := random.integers(1, 128 - 24), top + 24)
        frames[index, rows] = movie[index - 4, rows] if cleared_to is None else cleared_to
    summary = analysed(frames)
    assert message(summary, "torn_frames").startswith(f"{len(torn)} frames")
    assert_as_clean(summary, clean)


def test_rows_that_are_left_over_from_a_torn_frame_are_found_too(movie):
    frames, random = movie.copy(), np.random.default_rng(0)
    for index in range(4, FRAMES, 2):
        rows = slice(top := random.integers(128 - 24), top + 24)
        frames[index, rows] = frames[index - 4, rows]
    assert message(analysed(frames), "torn_frames").startswith(f"{FRAMES // 2 - 2} frames")


def test_interlacing_is_named_and_the_first_msd_holds(interlaced):
    summary = analysed(interlaced)
    truth = 4 * 2 * DIFFUSION
    assert "--bin 2" in message(summary, "interlaced")
    assert summary["msd"]["low"][0] < truth < summary["msd"]["high"][0] < 1.4 * truth
    assert summary["diffusion"]["value"] == pytest.approx(2 * DIFFUSION, rel=0.06)


def test_binning_takes_one_field_of_interlaced_frames(interlaced, beads):
    summary = analysed(interlaced, bin=2)
    progressive = analysed(beads[0 : 2 * FRAMES : 2, :128, :128], bin=2)
    assert "Only the even rows" in message(summary, "interlaced")
    assert summary["msd"]["value"][0] == pytest.approx(progressive["msd"]["value"][0], rel=0.04)


@pytest.mark.parametrize(("camera", "file"), [(25, 30), (24, 30), (25, 60)])
def test_a_padded_rate_gives_the_cameras_own(movie, camera, file):
    frames = (movie // 8).astype(np.uint8)
    formats.video("clip.avi", frames[np.arange(FRAMES * file // camera) * camera // file], rate=file)
    summary = rt_ddm.analyze("clip.avi", pixel_size=1).summary()
    unpadded = analysed(frames, frame_interval=1 / camera)
    assert summary["frame_interval"] == pytest.approx(1 / camera, rel=0.005)
    assert f"is {camera} fps at the camera" in message(summary, "padded_rate")
    assert summary["msd"]["value"][0] == pytest.approx(unpadded["msd"]["value"][0], rel=0.02)


def test_a_repeat_in_place_of_a_missed_frame_is_no_padding(movie, clean):
    frames = movie.copy()
    frames[5::6] = frames[4::6]
    summary = analysed(frames)
    assert codes(summary) - codes(clean) == {"duplicate_frames"}
    assert_as_clean(summary, clean)


def test_mending_leaves_the_callers_frames_alone(movie):
    frames = SPOILT["hot"](movie[:60])
    frames.flags.writeable = False
    assert numbers(analysed(frames)) == numbers(analysed(list(frames)))


@pytest.mark.parametrize("name", sorted(SCENARIOS))
def test_no_scenario_is_taken_for_a_fault_of_the_camera(name):
    accumulator = Accumulator(Settings(), Metadata())
    for image in islice(replace(SCENARIOS[name], size=96).movie(3), 40):
        accumulator.add(Frame(image))
    log = accumulator.log
    found = (log.masked_pixels, log.torn, log.interlaced, log.swapped_bytes, log.wrong_sign, log.padding)
    assert found == (0, 0, False, False, False, 1)
