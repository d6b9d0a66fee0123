"""The recordings behind --background and --noise-variance are read as the sample's is."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import rt_ddm
from rigs import formats
from rigs.checks import wait_for
from rt_ddm.results import storage
from rt_ddm_server.app import form
from rt_ddm_server.app.app import App
from rt_ddm_server.app.sample_folder import SampleFolder
from rt_ddm_server.app.source_choice import Access

FRAMES = 12
SHAPE = (FRAMES, 32, 40)
REFERENCES = {"background": "still.tif", "noise_variance": "still.tif"}
FLAGS = ("--background", "still.tif", "--noise-variance", "still.tif")


def still_frames(seed, noise):
    rng = np.random.default_rng(seed)
    dust = rng.normal(120, 8, SHAPE[1:])
    return rng.normal(dust, noise, SHAPE).astype(np.uint8)


WANTED, OTHER = still_frames(0, noise=2), still_frames(1, noise=9)


def as_second(frames, letter):
    """Return a writer's arguments for `frames` as the second of two series along an axis."""
    return {"data": np.stack([OTHER, frames], axis=1), "imagej": True, "metadata": {"axes": f"T{letter}YX"}}


def write_channels(stem, frames):
    tifffile.imwrite(f"{stem}.tif", **as_second(frames, "C"))
    return f"{stem}.tif"


def write_planes(stem, frames):
    tifffile.imwrite(f"{stem}.tif", **as_second(frames, "Z"))
    return f"{stem}.tif"


def write_positions(stem, frames):
    with tifffile.TiffWriter(f"{stem}.ome.tif") as file:
        for series in (OTHER, frames):
            file.write(series, metadata={"axes": "TYX"})
    return f"{stem}.ome.tif"


def write_colour(stem, frames):
    tifffile.imwrite(f"{stem}.tif", np.stack([OTHER, frames, OTHER], axis=-1), photometric="rgb")
    return f"{stem}.tif"


def write_interleaved(stem, frames):
    np.save(f"{stem}.npy", np.stack([OTHER, frames], axis=1).reshape(-1, *SHAPE[1:]))
    return f"{stem}.npy"


def write_time_last(stem, frames):
    np.save(f"{stem}.npy", frames.transpose(1, 2, 0))
    return f"{stem}.npy"


def write_channels_first(stem, frames):
    np.save(f"{stem}.npy", np.stack([OTHER, frames]))
    return f"{stem}.npy"


def write_raw(stem, frames):
    frames.tofile(f"{stem}.raw")
    return f"{stem}.raw"


def write_parts(stem, frames):
    Path(stem).mkdir()
    for number, part in enumerate(np.split(frames, 2)):
        np.save(f"{stem}/part{number}.npy", part)
    return stem


def write_images_after_a_damaged_one(stem, frames):
    Path(stem).mkdir()
    Path(stem, "0.png").write_bytes(b"damaged")
    for number, frame in enumerate(frames, 1):
        Image.fromarray(frame).save(f"{stem}/{number}.png")
    return stem


def write_plain(stem, frames):
    np.save(f"{stem}.npy", frames)
    return f"{stem}.npy"


def write_video(stem, frames):
    formats.video(f"{stem}.avi", frames)
    return f"{stem}.avi"


SECOND_CHANNEL = {"channel": 1}
# The sample's writer, the reference's, and the options that read the sample.
CASES = [
    (write_channels, write_channels, SECOND_CHANNEL),
    (write_colour, write_colour, SECOND_CHANNEL),
    (write_planes, write_planes, {"z": 1}),
    (write_positions, write_positions, {"position": 1}),
    (write_interleaved, write_interleaved, {"interleaved": 2, "channel": 1}),
    (write_interleaved, write_channels, {"interleaved": 2, "channel": 1}),
    (write_time_last, write_time_last, {"axes": "YXT"}),
    (write_channels_first, write_channels_first, {"axes": "CTYX", "channel": 1}),
    (write_raw, write_raw, {"raw_layout": "40x32,uint8"}),
    (write_parts, write_parts, {"join": True}),
    (write_channels, write_plain, SECOND_CHANNEL),
    (write_channels, write_images_after_a_damaged_one, SECOND_CHANNEL),
    (write_colour, write_video, SECOND_CHANNEL),
    (write_planes, write_video, {"z": 1}),
    (write_positions, write_plain, {"position": 1}),
    (write_channels_first, write_plain, {"axes": "CTYX", "channel": 1}),
    (write_raw, write_plain, {"raw_layout": "40x32,uint8"}),
    (write_parts, write_plain, {"join": True}),
]


@pytest.fixture
def sample(clip):
    return clip[:FRAMES, : SHAPE[1], : SHAPE[2]]


@pytest.fixture
def expected(sample):
    """Return the noise floor and the static power that the wanted series gives alone."""
    path = write_plain("alone", WANTED)
    return measured(rt_ddm.analyze(sample, background=path, noise_variance=path))


@pytest.fixture
def two_channels(sample):
    write_channels("sample", sample)
    write_channels("still", WANTED)


def measured(result):
    """Return the noise floor and the static power in a result, or in its file."""
    if isinstance(result, rt_ddm.Result):
        result.save("measured.nc")
        result = "measured.nc"
    snapshot = storage.read(Path(result))[2]
    return np.array([snapshot.noise_floor, snapshot.static_power])


@pytest.mark.parametrize(("write_sample", "write_reference", "options"), CASES)
def test_the_same_series_is_read_where_there_is_a_choice(sample, expected, write_sample, write_reference, options):
    path, reference = write_sample("sample", sample), write_reference("still", WANTED)
    result = rt_ddm.analyze(path, background=reference, noise_variance=reference, **options)
    np.testing.assert_allclose(measured(result), expected, rtol=1e-4)


def test_a_reference_that_lacks_the_chosen_channel_is_named(sample):
    write_channels("still", WANTED)
    with pytest.raises(rt_ddm.InputError, match=r"--channel is 2, and still\.tif has 2"):
        rt_ddm.analyze(np.stack([sample] * 3, axis=-1), channel=2, background="still.tif")


def test_a_scenario_serves_as_a_reference_beside_a_choice(clip):
    colour = np.stack([clip[:FRAMES]] * 3, axis=-1)
    scenario = "sim:frozen,size=64,frames=5"
    result = rt_ddm.analyze(colour, channel=1, background=scenario, noise_variance=scenario)
    assert np.isfinite(measured(result)).all()


@pytest.mark.usefixtures("two_channels")
def test_a_refit_reads_a_new_reference_as_the_run_was_read(cli, sample, expected):
    rt_ddm.analyze("sample.tif", channel=1).save("run.nc")
    np.testing.assert_allclose(measured(rt_ddm.analyze("run.nc", **REFERENCES)), expected, rtol=1e-4)
    rt_ddm.analyze(sample).save("plain.nc")
    np.testing.assert_allclose(measured(rt_ddm.analyze("plain.nc", channel=1, **REFERENCES)), expected, rtol=1e-4)
    cli("analyze", "plain.nc", "--channel", 1, *FLAGS, "--output", "again.nc")
    np.testing.assert_allclose(measured("again.nc"), expected, rtol=1e-4)


@pytest.mark.usefixtures("two_channels")
def test_in_a_batch_and_in_a_live_run(cli, start, expected):
    cli("batch", "sample.tif", "--channel", 1, *FLAGS, "--output", "batch", "--jobs", 1)
    start("live", "sample.tif", "--channel", 1, *FLAGS, "--speed", "max", "--no-dashboard", "--output", "a.nc").finish()
    for path in ("batch/sample.nc", "a.nc"):
        np.testing.assert_allclose(measured(path), expected, rtol=1e-4)


@pytest.mark.usefixtures("two_channels")
def test_in_the_app(expected, monkeypatch):
    monkeypatch.setenv("GENICAM_GENTL64_PATH", "")
    with closing(App(SampleFolder(Path("day")), form.first_fields({}), Access(is_remote=False), print)) as app:
        app.open()
        wait_for(lambda: app.view().set_up.frame is not None)
        app.choose_source("file", "sample.tif")
        app.set_field("more", " ".join(["--channel", "1", *FLAGS]))
        app.start("A")
        wait_for(lambda: not app.is_measuring)
    np.testing.assert_allclose(measured("day/001-A.nc"), expected, rtol=1e-4)
