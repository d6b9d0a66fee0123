"""Public samples of each vendor's format."""

import pytest

from rt_ddm.options.keywords import AXIS_OPTIONS
from rt_ddm.sources import SourceOptions, open_source

SAMPLES = [
    ("nd2/example-timelapse.nd2", {"time": 53, "y": 64, "x": 64}, 0.325, 0.50016),
    ("pims/cluster.nd2", {"time": 3, "z": 10, "channel": 2, "y": 31, "x": 38}, 0.167809, 10.6),
    ("pims/stuck.tif", {"time": 5, "y": 512, "x": 512}, None, None),
    ("pims/cine_legacy.cine", {"time": 97, "y": 128, "x": 128}, None, 1 / 35087),
    ("pims/sample_norpix6.seq", {"time": 6, "y": 32, "x": 36}, None, 0.033),
    ("imagej/xyt_*.tif", {"time": 30, "y": 137, "x": 147}, 0.351435, 59.86),
    ("ometiff/181003_*.ome.tif", {"time": 10, "position": 2, "y": 256, "x": 256}, 5.2304, 5.0),
    ("ometiff/time-series.ome.tif", {"time": 7, "y": 167, "x": 439}, None, None),
    ("ometiff/multi-channel-time-series.ome.tif", {"time": 7, "channel": 3, "y": 167, "x": 439}, None, None),
    ("ndtiff/12_bit_pycromanager_mda", {"time": 4, "channel": 2, "y": 64, "x": 64}, 1, 0.025),
    ("czi/*.czi", {"time": 3, "channel": 2, "z": 5, "y": 170, "x": 240}, 0.0905767, 60),
    ("lif/*.lif", {"time": 2, "position": 4, "z": 3, "channel": 2, "y": 64, "x": 64}, 3.96825, 8.271),
]


@pytest.mark.parametrize(("pattern", "axes", "pixel_size", "interval"), SAMPLES)
def test_shape_and_calibration(cli, public_data, pattern, axes, pixel_size, interval):
    (path,) = (public_data / "formats").glob(pattern)
    facts = cli("info", path, "--json")
    assert facts["axes"] == axes
    assert facts["pixel_size"] == (pixel_size and pytest.approx(pixel_size, rel=1e-5))
    scatter = 0.03 if facts["timestamps"] and axes["time"] <= 10 else 0.005
    assert facts["frame_interval"] == (interval and pytest.approx(interval, rel=scatter))
    last = {axis: size - 1 for axis, size in axes.items() if axis in AXIS_OPTIONS}
    for axis in last:
        assert f"--{axis}" in cli("analyze", path, status=2)
    with open_source(path, SourceOptions(**last)) as source:
        assert [frame.pixels.shape[:2] for frame in source.frames()] == [(axes["y"], axes["x"])] * axes["time"]
    summary = cli("analyze", path, *(f"--{axis}={index}" for axis, index in last.items()), "--json")
    assert summary["frame_interval"] == (interval and pytest.approx(interval, rel=0.25))


def test_a_z_stack_with_timestamps_is_still_no_time_series(cli, public_data):
    path = public_data / "formats/nd2/example-zstack.nd2"
    assert "z 11, y 128, x 128" in cli("info", path)
    assert "no time axis" in cli("analyze", path, status=2)
