"""Real videos and structure functions, against particle tracking and their authors' fits."""

import numpy as np
import pytest

import rt_ddm
from public_samples import VIDEOS, matrix
from rigs.checks import codes


def calibration_of(name):
    return "--pixel-size", VIDEOS[name].pixel_size, "--frame-interval", VIDEOS[name].frame_interval


@pytest.mark.parametrize("name", ["confocal", "brightfield"])
def test_d_agrees_with_tracking(cli, public_data, name):
    summary = cli("analyze", public_data / VIDEOS[name].path, *calibration_of(name), "--json")
    assert summary["diffusion"]["value"] == pytest.approx(VIDEOS[name].diffusion, rel=0.1)
    assert ("q_dependence" in codes(summary)) == (name == "confocal")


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


def germain(public_data, sample, model):
    return rt_ddm.analyze_structure_function(*matrix(public_data, sample), model=model).summary()


def test_colloids(public_data):
    summary = germain(public_data, "Colloid", "exponential")
    assert summary["diffusion"]["value"] == pytest.approx(0.41, rel=0.05)
    assert summary["model"]["parameters"]["diffusion"]["value"] == pytest.approx(0.41, rel=0.05)


def test_bacteria(public_data):
    assert germain(public_data, "bacteria", "schulz")["speed"]["value"] == pytest.approx(20.1, rel=0.1)
