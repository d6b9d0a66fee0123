"""Through the real harvesters and pymmcore-plus."""

import os
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rt_ddm
from rigs.checks import near
from rigs.pixel_packing import pack
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.cameras.genicam import pool_size
from rt_ddm.sources.cameras.pixel_formats import unpack

QUIET = ("--no-dashboard", "--json")


@pytest.fixture
def viky():
    return Path(pytest.importorskip("genicam").__file__).with_name("viky.cti")


@given(
    st.sampled_from(["Mono8", "Mono10", "Mono16", "Mono10p", "Mono12p", "Mono14p", "Mono10Packed", "Mono12Packed"]),
    st.integers(1, 9),
    st.integers(0, 5),
)
def test_unpacking_inverts_the_standards_packing(name, width, padding):
    width *= 2 if name.endswith("Packed") else 1
    image = np.random.default_rng(width).integers(0, 2 ** int(name[4:6].rstrip("p")), (3, width))
    np.testing.assert_array_equal(unpack(pack(image, name, padding), name, width, 3, padding), image)


@pytest.mark.parametrize(
    ("megabytes", "fps", "buffers"),
    [(10, 100, 50), (8, 2, 8), (8, None, 8), (8, 1000, 64), (0.25, 1000, 128), (200, 10, 4), (None, None, 4)],
)
def test_the_pool_holds_half_a_second_within_its_sizes(megabytes, fps, buffers):
    assert pool_size(megabytes and int(megabytes * 2**20), fps) == buffers


@pytest.mark.parametrize("name", ["Mono8", "Mono12", "Mono10p", "Mono12Packed"])
def test_pixels_ids_and_ticks_arrive_exactly(camera, clip, name):
    film = clip[:5].astype(np.uint16) * (1 if name == "Mono8" else 7)
    options = SourceOptions(cti=(camera(film, name, padding=6, tick_hz=125_000),), exposure=0.002, frame_interval=0.005)
    with open_source("genicam:film", options) as source:
        assert source.metadata.exposure == pytest.approx(0.002)
        for frame in islice(filter(None, source.frames()), 8):
            np.testing.assert_array_equal(frame.pixels, film[frame.number % 5])
            assert frame.timestamp == pytest.approx(frame.number * 0.005, abs=1e-4)


def test_beads_as_mono12p_converge_and_the_camera_stops(cli, camera, beads):
    cti = camera(beads, "Mono12p", first_id=65500)
    summary = cli("live", "genicam:", "--cti", cti, "--fps", 100, "--pixel-size", 0.1, "--precision", "8%", *QUIET)
    assert (summary["state"], summary["frames"]["dropped"]) == ("converged", 0)
    assert near(summary["diffusion"], 0.5)
    assert Path("camera.log").read_text().split() == ["start", "stop", "close"]


def test_incomplete_buffers_are_gaps_and_the_replay_agrees(cli, camera, beads):
    cti = camera(beads[:, :96, :96], "Mono12", bad_every=10, pool=4)
    live = cli(
        "live", "genicam:", "--cti", cti, "--pixel-size", 0.1, "--precision", "12%", "--record", "raw.tif", *QUIET
    )
    assert live["state"] == "converged"
    assert live["frames"]["dropped"] >= live["frames"]["analyzed"] // 10
    replay = cli("live", "raw.tif", "--precision", "12%", "--speed", "max", *QUIET)
    for summary in (replay, rt_ddm.analyze("raw.tif", precision=0.12).summary()):
        assert summary | {"calibration_origin": 0} == live | {"calibration_origin": 0}


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("BayerRG8", ["genicam:"], "pixel format BayerRG8"),
        ("Mono8", ["genicam:other"], "serials: film"),
        ("Mono8", ["genicam:", "--set", "Gian=2"], "no setting Gian"),
        ("Mono8", ["genicam:", "--set", "Width=5"], "refuses Width=5"),
    ],
)
def test_refusals_name_the_cause_and_release_the_camera(cli, camera, clip, name, arguments, cause):
    assert cause in cli("live", *arguments, "--cti", camera(clip[:2], name), *QUIET, status=2)
    assert "other" in arguments[0] or Path("camera.log").read_text().split() == ["close"]


def test_the_genicam_wheels_own_camera(start, viky):
    environment = os.environ | {"GENICAM_GENTL64_PATH": ""}
    listing = start("info", "--cti", viky, "--json", env=environment)
    settings = ("--set", "PixelFormat=Mono8", "--camera-roi", "0,0,128,100", "--fps", 100, "--record", "ball.tif")
    run = start("live", "genicam:0", "--cti", viky, *settings, "--max-frames", 60, *QUIET, env=environment)
    assert "0" in [camera["serial_number"] for camera in listing.finish()["cameras"]]
    assert run.finish()["frames"]["analyzed"] == 60
    assert "the computer's clock times the frames" in run.messages
    with open_source("ball.tif", SourceOptions()) as recording:
        assert next(recording.frames()).pixels.shape == (100, 128)


def test_micro_managers_demo_camera(start):
    configuration = Path(pytest.importorskip("mm_test_adapters").device_adapter_path(), "MMConfig_demo.cfg")
    settings = ("--exposure", "5ms", "--camera-roi", "0,0,128,96", "--set", "Mode=Noise")
    labelled = configuration.read_text(encoding="utf-8").replace("Nikon 10X S Fluor", "S Fluor 10x/0.50")
    Path("labelled.cfg").write_text(labelled, encoding="utf-8")
    environment = os.environ | {"MICROMANAGER_PATH": str(configuration.parent)}
    summary = start(
        "live", "micromanager:labelled.cfg", *settings, "--max-frames", 60, *QUIET, env=environment
    ).finish()
    assert summary["optics"]["aperture"] == 0.5
    assert summary["frames"]["analyzed"] == 60
    assert summary["calibration_origin"]["frame_interval"] == "timestamps"
    assert summary["diffusion"] is None
