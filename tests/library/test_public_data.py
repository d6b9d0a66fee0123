"""Real videos and structure functions, against particle tracking and their authors' fits."""

import numpy as np
import pytest

import rt_ddm
from rigs.checks import codes


def video(cli, public_data, path, pixel_size, interval):
    return cli(
        "analyze", public_data / "videos" / path, "--pixel-size", pixel_size, "--frame-interval", interval, "--json"
    )


def test_confocal(cli, public_data):
    summary = video(cli, public_data, "confocal/frames", 0.123, "43ms")
    assert summary["diffusion"]["value"] == pytest.approx(0.248, rel=0.1)
    assert "q_dependence" in codes(summary)


def test_brightfield(cli, public_data):
    summary = video(cli, public_data, "brightfield/frames", 0.151929, 0.14)
    assert summary["diffusion"]["value"] == pytest.approx(0.068, rel=0.1)


def test_bulk_water_from_a_file_and_from_a_stream(cli, start, public_data):
    calibration = ("--pixel-size", 0.35088, "--frame-interval", "1001/24000")
    path = public_data / "videos/bulk_water/bulk-water.mov"
    sender = start("publish", path, "--to", "tcp://127.0.0.1:*", "--speed", "max", *calibration)
    summary = cli("analyze", path, *calibration, "--json")
    assert 0.33 < summary["diffusion"]["value"] < 0.46
    assert np.hypot(summary["drift"]["x"] - 0.53, summary["drift"]["y"] - 0.19) < 0.2 * np.hypot(0.53, 0.19)
    assert {"drift", "lossy_compression"} <= codes(summary)
    streamed = cli("live", sender.says(r"tcp://\S+(?=\s)"), "--no-stop", "--no-dashboard", "--json")
    for key in ("frames", "msd", "diffusion", "drift", "warnings"):
        assert streamed[key] == summary[key]
    sender.finish()


def germain(public_data, sample, model):
    matrix, lags = (np.load(public_data / f"matrices/germain2016/{kind}_{sample}.npy") for kind in ("DDM", "dt"))
    return rt_ddm.analyze_structure_function(
        matrix, 2 * np.pi * np.arange(256) / (512 * 0.645), lags, model=model
    ).summary()


def test_colloids(public_data):
    summary = germain(public_data, "Colloid", "exponential")
    assert summary["diffusion"]["value"] == pytest.approx(0.41, rel=0.05)
    assert summary["model"]["parameters"]["diffusion"]["value"] == pytest.approx(0.41, rel=0.05)


def test_bacteria(public_data):
    assert germain(public_data, "bacteria", "schulz")["speed"]["value"] == pytest.approx(20.1, rel=0.1)
