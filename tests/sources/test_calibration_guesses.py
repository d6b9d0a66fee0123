"""A calibration that is a guess says so, and one that is sure does not."""

from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image

import rt_ddm
from rigs import formats
from rigs.checks import codes, message, pushed
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.files.recording import RecordingWriter


@pytest.fixture(scope="module")
def short(clip):
    return clip[:12, :32, :32]


def severities(summary):
    return {one["code"]: one["severity"] for one in summary["warnings"] if one["code"].startswith("calibration")}


def imagej(frames, interval=0.04, size=0.25):
    about = {"axes": "TYX", "unit": "um", "finterval": interval}
    tifffile.imwrite("a.tif", frames, imagej=True, resolution=(1 / size, 1 / size), metadata=about)
    return "a.tif"


def ome(frames, times, **about):
    about |= {"axes": "TYX", "Plane": {"DeltaT": [float(time) for time in times]}}
    tifffile.imwrite("a.ome.tif", frames, metadata=about)
    return "a.ome.tif"


@pytest.mark.parametrize(
    ("write", "key", "value"),
    [
        (lambda frames: imagej(frames, size=1), "pixel_size", 1),
        (lambda frames: imagej(frames, interval=1), "frame_interval", 1),
        (lambda frames: imagej(frames, interval=0.001), "frame_interval", 0.001),
        (lambda frames: ome(frames, range(12)), "frame_interval", 1),
        (lambda frames: ome(frames, range(12), TimeIncrement=1), "frame_interval", 1),
    ],
    ids=["1 um", "1 s", "1 ms", "stamps", "stamps and 1 s"],
)
def test_a_placeholder_is_kept_with_a_caution_until_an_option_settles_it(short, write, key, value):
    result = rt_ddm.analyze(path := write(short))
    assert (result.summary()[key], severities(result.summary())) == (value, {"calibration_guess": "caution"})
    assert not severities(rt_ddm.analyze(path, **{key: value}).summary())
    overruled = rt_ddm.analyze(path, **{key: 0.3}).summary()
    assert (overruled[key], severities(overruled)) == (pytest.approx(0.3), {"calibration_conflict": "note"})
    result.save("a.nc")
    assert severities(rt_ddm.analyze("a.nc").summary()) == {"calibration_guess": "caution"}


def test_real_timestamps_confirm_or_replace_a_placeholder(short):
    confirmed = rt_ddm.analyze(ome(short, np.arange(12) * 1.0002, TimeIncrement=1)).summary()
    assert not severities(confirmed)
    replaced = rt_ddm.analyze(ome(short, np.arange(12) * 1.1, TimeIncrement=0.001)).summary()
    assert (replaced["frame_interval"], severities(replaced)) == (pytest.approx(1.1), {"calibration_conflict": "note"})


def test_a_true_one_is_no_placeholder(cli, short):
    with closing(RecordingWriter(Path("recorded.tif"))) as recording:
        for pixels in short:
            recording.write(Frame(pixels), Metadata("", 1.0, 1.0))
    with h5py.File("fast.h5", "w") as file:
        file.create_dataset("frames", data=short).attrs["fps"] = 1000
    truth = {"axes": "TYX", "unit": "um", "finterval": 1, "Info": '{"format_version": 1, "scenario": "sim:paper"}'}
    tifffile.imwrite("simulated.tif", short, imagej=True, resolution=(1, 1), metadata=truth)
    Path("clock").mkdir()
    for second, pixels in enumerate(short):
        Image.fromarray(pixels).save(f"clock/10-07-{second:02}.png")
    for path in ("recorded.tif", "fast.h5", "simulated.tif", "clock"):
        assert not severities(rt_ddm.analyze(path).summary())
    assert "may be a placeholder" in cli("info", imagej(short, size=1))


def test_a_videos_rate_is_a_guess(short):
    formats.video("a.avi", short)
    assert "playback" in message(rt_ddm.analyze("a.avi").summary(), "calibration_guess")
    with open_source("a.avi", SourceOptions()) as source:
        assert not source.metadata.is_placeholder_interval


@pytest.mark.parametrize(("unit", "per_second"), [("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
def test_the_nominal_rate_shows_the_unit_of_pushed_stamps(clip, unit, per_second):
    places = np.delete(np.arange(42), [20, 30])
    summary = pushed(clip[places], timestamps=9e12 + places * 0.0402 * per_second, fps=25).summary()
    assert (summary["frame_interval"], summary["frames"]["dropped"]) == (pytest.approx(0.0402, rel=1e-4), 2)
    assert severities(summary) == {"calibration_guess": "caution"}
    assert f"to be in {unit}," in message(summary, "calibration_guess")


def test_a_cameras_own_ticks_give_way_to_the_nominal_rate(short):
    summary = pushed(short, timestamps=np.arange(12) * 0.04 * 125e6, fps=25).summary()
    assert (summary["frame_interval"], severities(summary)) == (0.04, {"calibration_guess": "caution"})


@pytest.mark.parametrize(
    ("step", "severity", "meant"), [(4e7, "unusable", "25 fps in ns"), (4e4, "caution", "25 fps in us")]
)
def test_without_a_nominal_rate_the_likely_unit_is_named(short, step, severity, meant):
    summary = pushed(short, timestamps=np.arange(12) * step).summary()
    assert severities(summary) == {"calibration_guess": severity}
    assert meant in message(summary, "calibration_guess")


def test_a_slow_time_lapse_raises_nothing(short):
    assert not severities(pushed(short, timestamps=np.arange(12) * 600.0).summary())
    assert not severities(pushed(short, timestamps=np.arange(12) * 3600.0, frame_interval="1h").summary())


def test_a_run_that_was_cut_by_stamps_in_another_unit_is_unusable(clip):
    summary = pushed(clip[:40], timestamps=np.arange(40) * 40.0, fps=25, start="0.2s").summary()
    assert severities(summary) == {"calibration_guess": "unusable"}
    assert "Give --start in frames" in message(summary, "calibration_guess")


def test_numbers_in_steps_say_what_the_rate_means(short):
    for index, pixels in enumerate(short):
        Image.fromarray(pixels).save(f"f{3 * index:04}.png")
    summary = rt_ddm.analyze(".", fps=30).summary()
    assert (severities(summary), "dropped_frames" in codes(summary)) == ({"calibration_guess": "caution"}, False)
    assert "steps of 3" in message(summary, "calibration_guess")
    assert "give --fps 10." in message(summary, "calibration_guess")
    assert severities(rt_ddm.analyze(".").summary()) == {"calibration_guess": "note"}
