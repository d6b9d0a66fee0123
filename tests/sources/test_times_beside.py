"""Times and frame numbers in a second array, in a table, or in Micro-Manager's files."""

from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile

import rt_ddm
from rigs import formats
from rigs.checks import message
from rigs.folders import (
    INTERVAL,
    KEPT,
    assert_timed,
    marked,
    micro_manager_entry,
    read,
    write_images,
    write_micro_manager,
)

PLACES = np.array(KEPT)
SECONDS = PLACES * INTERVAL
START = datetime(2024, 5, 17, 10, 7, 15)


def hdf5(arrays, units=None):
    with h5py.File("a.h5", "w") as file:
        file["frames"] = marked(KEPT)
        for name, values in arrays.items():
            file[name] = values
            file[name].attrs.update({"units": units} if units else {})
    return "a.h5"


@pytest.mark.parametrize(
    ("arrays", "units"),
    [
        ({"time": SECONDS}, "s"),
        ({"meta/t": 1e3 * SECONDS[:, None]}, "milliseconds since 2024-05-17"),
        ({"camera/TimeStampUs": PLACES * 40_000}, None),
        ({"timestamps": 1_700_000_000 * 10**9 + PLACES * 40_000_000}, None),
        ({"time_us": ((2**32 - 10**6 + PLACES * 40_000) % 2**32).astype("u4")}, None),
        ({"timestamps": [(START + timedelta(seconds=t)).isoformat().encode() for t in SECONDS]}, None),
        ({"table": np.rec.fromarrays([PLACES, SECONDS], names="gain,time_s")}, None),
        ({"exposure_time_ms": 1 + PLACES * 5.0, "temperature/time_s": SECONDS * 2, "time_s": SECONDS}, None),
    ],
)
def test_an_array_whose_unit_is_stated_or_a_date(arrays, units):
    assert_timed(read(hdf5(arrays, units)))


@pytest.mark.parametrize(
    "arrays",
    [
        *({"timestamps": 5e3 + SECONDS * per_second} for per_second in (1, 1e3, 1e6, 1e9)),
        {"frame_numbers": PLACES + 40},
        {"NDArrayUniqueId": ((PLACES + 65_500) % 65_536).astype("u2")},
        {"time": PLACES},
        {"frame": np.arange(len(KEPT)), "time": SECONDS},
    ],
)
def test_an_array_that_needs_the_nominal_interval(arrays):
    assert_timed(read(hdf5(arrays), frame_interval=INTERVAL))


@pytest.mark.parametrize("name", ["exposure", "exposure_time", "temperature", "T", "stage_x", "lag_time"])
def test_other_arrays_are_no_times(name):
    reading = read(hdf5({name: 20 + SECONDS}), frame_interval=INTERVAL)
    assert ({*reading.times, *reading.numbers}, reading.metadata.unused_times) == ({None}, "")


@pytest.mark.parametrize(
    ("values", "cause"),
    [(SECONDS[:-1], "123 for 124 frames"), (SECONDS * 125e6, "unit"), (SECONDS[::-1], "do not rise")],
)
def test_times_that_cannot_be_used_are_named(values, cause):
    reading = read(hdf5({"timestamps": values}), frame_interval=INTERVAL)
    assert (set(reading.times), reading.interval) == ({None}, INTERVAL)
    assert cause in reading.metadata.unused_times


def test_they_are_named_in_a_warning_and_by_info(cli, clip):
    with h5py.File("a.h5", "w") as file:
        file.update(frames=clip[:20], timestamps=np.arange(19) * INTERVAL)
    assert "19 for 20 frames" in message(rt_ddm.analyze("a.h5").summary(), "irregular_timing")
    assert "19 for 20 frames" in cli("info", "a.h5")


def test_a_dimension_scale():
    with h5py.File(hdf5({"axis0": SECONDS * 1e3}), "r+") as file:
        file["axis0"].make_scale()
        file["frames"].dims[0].attach_scale(file["axis0"])
    assert_timed(read("a.h5", frame_interval=INTERVAL))


def test_a_list_among_the_attributes():
    with h5py.File(hdf5({}), "r+") as file:
        file["frames"].attrs.update(times=SECONDS * 1e3, times_unit="ms")
    assert_timed(read("a.h5"))


def test_zarr():
    group = pytest.importorskip("zarr").open_group("a.zarr", mode="w")
    group.create_array("frames", data=marked(KEPT))
    group.create_array("time", data=SECONDS * 1e3, attributes={"units": "ms"})
    assert_timed(read("a.zarr"))


def test_matlab_in_both_formats():
    scipy.io.savemat("old.mat", {"movie": marked(KEPT).transpose(1, 2, 0), "t_ms": SECONDS * 1e3})
    formats.matlab_73("new.mat", marked(KEPT))
    with h5py.File("new.mat", "r+") as file:
        file["t_ms"] = SECONDS[None] * 1e3
    assert_timed(read("old.mat"))
    assert_timed(read("new.mat"))


TABLES = {
    "timestamps.txt": ("", lambda i: f"{1_700_000_000 + 0.04 * i:.6f}"),
    "timestamps_ms.txt": ("", lambda i: f"{40 * i}"),
    "pts.txt": ("# timecode format v2\n", lambda i: f"{40 * i:.3f}"),
    "timestamps.csv": ("Frame,Exposure time (ms),Time (µs)\n", lambda i: f"{KEPT.index(i)},10,{40_000 * i}"),
    "run_timestamps.csv": ("Bild;Zeit [s]\n", lambda i: f"{i};{0.04 * i:.2f}".replace(".", ",")),
    "times_s.txt": ("Camera: left\n\n", lambda i: f"{0.04 * i:.2f}".replace(".", ",")),
    "frame_times_s.dat": ("", lambda i: f"  {i}   {0.04 * i:.5e}"),
    "Timestamps.TXT": ("", lambda i: f"{START + timedelta(seconds=0.04 * i)}"),
}


def write_table(path, kind, places=KEPT, encoding="utf-8"):
    heading, row_of = TABLES[kind]
    Path(path).write_text(heading + "\n".join(map(row_of, places)), encoding=encoding)


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_beside_a_stack(kind):
    tifffile.imwrite("run.tif", marked(KEPT))
    write_table(kind, kind)
    assert_timed(read("run.tif"))


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_a_table_from_windows_among_images(encoding):
    write_images("run", KEPT.index)
    write_table("run/timestamps.csv", "timestamps.csv", encoding=encoding)
    assert_timed(read("run"))


@pytest.mark.parametrize("label", ["f{}.pgm", "{}"])
def test_rows_of_missing_images_are_passed_over_where_they_are_labelled(label):
    write_images("run", "f{}".format)
    rows = [f"{label.format(i)},{40 * i}" for i in range(130)]
    Path("run_timestamps.csv").write_text("\n".join(["frame,time_ms", *rows]), encoding="utf-8")
    assert_timed(read("run"))


def test_a_table_of_another_length_is_named():
    write_images("run", KEPT.index)
    write_table("run/timestamps.txt", "timestamps.txt", range(130))
    reading = read("run")
    assert set(reading.times) == {None}
    assert "timestamps.txt are not used: there are 130 for 124 frames" in reading.metadata.unused_times


def test_a_table_belongs_only_to_the_movie_that_it_names():
    for name in ("a", "b"):
        np.save(f"{name}.npy", marked(KEPT))
    np.save("a_timestamps.npy", SECONDS)
    write_table("timestamps.txt", "timestamps.txt")
    assert_timed(read("a.npy", frame_interval=INTERVAL))
    assert set(read("b.npy").times) == {None}


def test_a_table_wins_over_a_videos_rate_of_playback():
    formats.video("a.avi", marked(KEPT).astype(np.uint8), rate=10)
    write_table("a_timestamps.txt", "timestamps.txt")
    reading = read("a.avi")
    assert_timed(reading)
    assert not (reading.metadata.is_playback_rate or reading.metadata.truncation)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("where", ["metadata.txt", "tags"])
def test_micro_manager(version, where):
    write_micro_manager("run/Default", version, KEPT[:40], has_tags=where == "tags")
    if where == "tags":
        Path("run/Default/metadata.txt").unlink()
    reading = read("run")
    assert_timed(reading, KEPT[:40])
    assert (reading.metadata.name, reading.metadata.pixel_size, reading.metadata.exposure) == ("run", 0.25, 0.01)


@pytest.mark.parametrize("version", [1, 2])
def test_micro_managers_file_gives_what_it_has_after_a_crash(version):
    write_micro_manager("run", version, KEPT[:19])
    text = Path("run/metadata.txt").read_text(encoding="utf-8")
    Path("run/metadata.txt").write_text(text[: text.rindex("PixelSizeUm")], encoding="utf-8")
    reading = read("run")
    assert_timed(reading, KEPT[:19])
    assert [time is None for time in reading.times] == [False] * 18 + [True]


def test_micro_managers_channels_are_counted_in_its_own_order():
    Path("run").mkdir()
    text = '{"Summary": {"ChNames": ["GFP", "Cy5"]}'
    for place in range(12):
        for channel, first in (("GFP", 0), ("Cy5", 100)):
            name, _, added = micro_manager_entry(1, first + place, place, channel)
            tifffile.imwrite(f"run/{name}", marked([first + place])[0])
            text += added
    Path("run/metadata.txt").write_text(text, encoding="utf-8")
    assert_timed(read("run", channel=1), list(range(100, 112)))


def test_the_notes_of_another_program_are_not_micro_managers():
    write_images("run", str, range(12))
    Path("run/metadata.txt").write_text("Sample: beads {1 um}", encoding="utf-8")
    assert_timed(read("run", frame_interval=INTERVAL), list(range(12)))
