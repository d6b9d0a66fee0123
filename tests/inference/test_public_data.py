"""Real videos and structure functions, against particle tracking and their authors' fits."""

import numpy as np
import pytest
from tifffile import imread

import rt_ddm
from public_samples import VIDEOS, matrix
from rigs.checks import assert_budget_adds_up, codes, message


def calibration_of(name):
    return "--pixel-size", VIDEOS[name].pixel_size, "--frame-interval", VIDEOS[name].frame_interval


@pytest.mark.parametrize("name", ["confocal", "brightfield"])
def test_d_agrees_with_tracking(cli, public_data, name):
    summary = cli("analyze", public_data / VIDEOS[name].path, *calibration_of(name), "--json")
    assert summary["diffusion"]["value"] == pytest.approx(VIDEOS[name].diffusion, rel=0.1)
    assert ("q_dependence" in codes(summary)) == (name == "confocal")


def test_a_hum_added_to_real_frames_changes_neither_d_nor_its_interval(public_data):
    frames = np.array([imread(path) for path in sorted((public_data / VIDEOS["confocal"].path).iterdir())])
    phase = np.outer(np.sin(2 * np.pi * np.arange(len(frames)) / 17.3), 2j * np.pi * np.fft.rfftfreq(256))[:, None]
    shaken = np.array([np.fft.irfft(np.fft.rfft(f) * np.exp(p)) for f, p in zip(frames, phase, strict=True)], "f4")
    still, humming = (rt_ddm.analyze(movie).summary() for movie in (frames, shaken))
    assert "vibration" in codes(humming) - codes(still)
    assert humming["diffusion"] == pytest.approx(still["diffusion"], rel=0.05)


def test_bulk_water_from_a_file_and_from_a_stream(cli, start, public_data):
    calibration, path = calibration_of("bulk_water"), public_data / VIDEOS["bulk_water"].path
    sender = start("publish", path, "--to", "tcp://127.0.0.1:*", "--speed", "max", *calibration)
    summary = cli("analyze", path, *calibration, "--json")
    assert 0.33 < summary["diffusion"]["value"] < 0.46
    assert np.hypot(summary["drift"]["x"] - 0.53, summary["drift"]["y"] - 0.19) < 0.2 * np.hypot(0.53, 0.19)
    assert {"drift", "lossy_compression"} <= codes(summary)
    streamed = cli("live", sender.says(r"tcp://\S+(?=\s)"), "--no-stop", "--no-dashboard", "--json")
    for key in ("frames", "msd", "diffusion", "drift", "warnings"):
        assert streamed[key] == summary[key]
    sender.finish()


def test_bulk_waters_budget_sentence_and_d_over_time_agree_with_its_d(public_data):
    video = VIDEOS["bulk_water"]
    options = {"pixel_size": video.pixel_size, "frame_interval": video.frame_interval, "stop_on": "diffusion"}
    result = rt_ddm.analyze(public_data / video.path, **options)
    summary = result.summary()
    diffusion = summary["diffusion"]
    assert_budget_adds_up(summary, diffusion)
    assert f"±{(diffusion['high'] - diffusion['low']) / 2 / diffusion['value']:.1%}" in summary["reason"]
    assert "within" not in summary["reason"]
    assert result.dataset["diffusion_over_time"].mean() == pytest.approx(diffusion["value"], rel=0.02)


def germain(public_data, sample, model):
    return rt_ddm.analyze_structure_function(*matrix(public_data, sample), model=model).summary()


def test_colloids(public_data):
    summary = germain(public_data, "Colloid", "exponential")
    assert summary["diffusion"]["value"] == pytest.approx(0.41, rel=0.05)
    assert summary["model"]["parameters"]["diffusion"]["value"] == pytest.approx(0.41, rel=0.05)


def test_bacteria(public_data):
    summary = germain(public_data, "bacteria", "schulz")
    assert summary["speed"]["value"] == pytest.approx(20.1, rel=0.1)
    assert summary["motion"]["kind"] == "directed"


def test_water_shows_no_plateau_and_no_storage_modulus(cli, public_data):
    probe = ("--remove-drift", "--temperature", "25C", "--radius", 0.5, "--json")
    summary = cli("analyze", public_data / VIDEOS["bulk_water"].path, *calibration_of("bulk_water"), *probe)
    line = 4 * VIDEOS["bulk_water"].diffusion * np.array(summary["msd"]["lag_time"])
    assert np.all((summary["msd"]["low"] < 1.15 * line) & (summary["msd"]["high"] > 0.85 * line))
    assert not any(summary["moduli"]["storage"]["value"])


def test_colloids_show_no_plateau(public_data):
    msd = germain(public_data, "Colloid", None)["msd"]
    assert np.all(msd["high"] > 0.9 * 4 * 0.41 * np.array(msd["lag_time"]))


def test_a_trapped_bead_keeps_its_plateau(public_data):
    """Its centroid gives these values, in px^2."""
    result = rt_ddm.analyze(next(public_data.glob("videos/trapped_bead/*Good.mp4")), frame_interval=1)
    msd = result.dataset.sel(lag_time=[1, 2, 4, 10, 16])
    tracked = np.array([0.37, 0.81, 1.46, 2.7, 2.7])
    np.testing.assert_allclose(msd["msd"][:4], tracked[:4], 0.1)
    assert msd["msd"][4] == pytest.approx(tracked[4], rel=0.25)
    assert np.all((msd["msd_low"] < tracked) & (tracked < msd["msd_high"]))


def test_cilia_are_named(public_data):
    summary = rt_ddm.analyze(public_data / "videos/cilia/normal_small.npy").summary()
    expected = {"oscillating", "uncalibrated", "lossy_compression"}  # The array holds a codec's blocks.
    assert (codes(summary), summary["drift"], summary["motion"]["kind"]) == (expected, None, "oscillating")


@pytest.mark.parametrize(
    "video", ["trapped_bead/*Bad.mp4", "cilia/*.npy", "planar_swimmers/*.mp4", "dense_noisy/frames"]
)
def test_a_hard_video_has_an_isf_and_decay_rates(public_data, video):
    result = rt_ddm.analyze(next(public_data.glob(f"videos/{video}")))
    assert result.dataset["decay_rate"].count() >= 4 <= result.dataset["isf"].any("lag_time").sum()
    assert not codes(result.summary()) & {"too_fast", "too_slow", "no_signal"}


def test_swimming_rods_have_the_speed_that_tracking_gives(public_data):
    path = public_data / "videos/rod_swimmers/bacteria.mp4"
    speed = rt_ddm.analyze(path, model="rods", frame_interval=1).summary()["speed"]
    assert 1.1 < speed["low"] < 1.8 < speed["high"] < 2.5


def test_the_bands_that_a_codec_spoils_are_left_out(public_data):
    summary = rt_ddm.analyze(public_data / "videos/defocused/beads.mp4", frame_interval=1).summary()
    assert 0.8 < summary["diffusion"]["low"] < 2.5 < summary["diffusion"]["high"] < 5.5
    assert "h264" in message(summary, "bands_left_out")


@pytest.mark.parametrize("video", ["dense_noisy/frames", "planar_swimmers/*.mp4"])
def test_the_papers_method_stands_alone(public_data, video):
    """The weighted fit gives up on the second."""
    summary = rt_ddm.analyze(next(public_data.glob(f"videos/{video}")), method="ddm-uq").summary()
    assert len(summary["msd"]["value"]) > 3
