"""Recordings in several datasets, files or folders, and the files that each is read from."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import rt_ddm
from rigs import formats
from rigs.folders import INTERVAL, KEPT, assert_timed, marked, read, write_images, write_micro_manager
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.files.source import files_of, movies_in
from rt_ddm.sources.reference import open_reference

ALL = list(range(120))


def hdf5(path, **members):
    Path(path).parent.mkdir(exist_ok=True)
    with h5py.File(path, "w") as file:
        file.update(members)


def linked(parts=12):
    """Write a master file whose unpadded links are out of order in HDF5's own listing."""
    links = {}
    for number, part in enumerate(np.split(marked(ALL), parts), 1):
        hdf5(f"day/run_{number}.h5", data=part)
        links[f"entry/data/data_{number}"] = h5py.ExternalLink(f"run_{number}.h5", "data")
    hdf5("day/master.nxs", **links)


def virtual(cuts):
    layout = h5py.VirtualLayout((120, 16, 16), np.uint16)
    for number, cut in enumerate(cuts):
        hdf5(f"day/part_{number}.h5", data=marked(ALL[cut]))
        layout[cut] = h5py.VirtualSource(f"part_{number}.h5", "data", (len(ALL[cut]), 16, 16))
    with h5py.File("day/movie.h5", "w") as file:
        file.create_virtual_dataset("data", layout)


def names(paths):
    return sorted(path.name for path in paths)


def test_linked_parts_are_one_recording():
    linked()
    assert_timed(read("day/master.nxs", frame_interval=INTERVAL), ALL)
    assert names(movies_in(Path("day"))) == ["master.nxs"]
    assert names(files_of(Path("day/master.nxs"))) == names(Path("day").iterdir())


@pytest.mark.parametrize("missing", [1, 2, 3])
def test_a_missing_part_is_named_and_no_pair_spans_it(missing):
    linked(3)
    Path(f"day/run_{missing}.h5").unlink()
    with open_source("day/master.nxs", SourceOptions()) as source:
        breaks = [frame.after_break for frame in source.frames()]
        assert f"run_{missing}.h5" in source.metadata.truncation
    assert breaks == [False] * 40 + [missing == 2] + [False] * 39


@pytest.mark.parametrize("link", [h5py.ExternalLink("gone.h5", "data"), h5py.SoftLink("/gone")])
def test_a_missing_target_is_named(link):
    hdf5("a.h5", movie=link)
    with pytest.raises(rt_ddm.InputError, match="gone"):
        read("a.h5")
    hdf5("a.h5", movie=link, dark=marked(range(5)))
    assert "gone" in read("a.h5").metadata.left_out


def test_a_movie_with_several_names_is_one_movie():
    hdf5("a.nxs", **{"entry/detector/data": marked(ALL), "entry/data/data": h5py.SoftLink("/entry/detector/data")})
    with h5py.File("a.nxs", "r+") as file:
        file["entry/again"] = file["entry"]
    assert read("a.nxs").places == ALL


@pytest.mark.parametrize("name", ["run{}", "data{}", "sample_{:04}"])
def test_numbered_takes_are_not_joined(name):
    hdf5("a.h5", **{name.format(number): marked(range(20)) for number in (1, 2)})
    with pytest.raises(rt_ddm.InputError, match="several movies"):
        read("a.h5")


@pytest.mark.parametrize(
    "cuts",
    [[slice(0, 40), slice(40, 80), slice(80, 120)], [slice(first, 120, 3) for first in range(3)]],
    ids=["in a row", "in turns"],
)
def test_the_frames_of_a_missing_virtual_source_are_gaps(cuts):
    virtual(cuts)
    assert (read("day").places, read("day").metadata.truncation) == (ALL, "")
    assert len(files_of(Path("day/movie.h5"))) == 4
    Path("day/part_1.h5").unlink()
    reading = read("day/movie.h5", frame_interval=INTERVAL)
    assert_timed(reading, [place for place in ALL if place not in ALL[cuts[1]]])
    assert "40 of 120 frames are in part_1.h5" in reading.metadata.truncation


def test_a_virtual_dataset_without_any_source_is_refused():
    virtual([slice(0, 120)])
    Path("day/part_0.h5").unlink()
    with pytest.raises(rt_ddm.InputError, match=r"part_0\.h5"):
        read("day/movie.h5")


@pytest.mark.parametrize("where", ["names", "attribute", "group", "array"])
def test_a_dataset_for_each_frame(where):
    with h5py.File("a.h5", "w") as file:
        for index, (place, frame) in enumerate(zip(KEPT, marked(KEPT), strict=True)):
            if where == "group":
                file.update({f"{index}/image": frame, f"{index}/time_ms": 40 * place})
            else:
                dataset = file.create_dataset(f"frames/frame_{place if where == 'names' else index}", data=frame)
                dataset.attrs.update({"timestamp": 40e6 * place} if where == "attribute" else {})
        if where == "array":
            file["timestamps"] = np.multiply(KEPT, INTERVAL)
    assert_timed(read("a.h5", frame_interval=INTERVAL))


def test_several_folders_of_images_are_refused_by_name():
    write_images("day/control", str, range(12))
    assert read("day").places == list(range(12))
    write_images("day/treated", str, range(12))
    with pytest.raises(rt_ddm.InputError, match=r"control, treated.*rt-ddm batch"):
        read("day", position=0)


def test_micro_managers_positions_are_chosen_in_natural_order():
    for position in (2, 10):
        write_micro_manager(f"run/Pos{position}", 2, range(position, position + 10))
    with pytest.raises(rt_ddm.InputError, match=r"Pos2, Pos10.*--position \(0 to 1\)"):
        read("run")
    reading = read("run", position=1)
    assert reading.places[0] == 10
    with open_reference("run", reading.metadata.reading, None) as reference:
        assert next(reference.frames()).pixels[0, 0] == 11
    assert len(files_of(Path("run"))) == 22


def test_the_files_of_a_recording_are_those_that_it_is_read_from():
    for name in ("a.tif", "a_X2.tif", "b.tif"):
        tifffile.imwrite(name, marked(range(5)))
    formats.mraw("c.mraw", marked(range(5)).astype(np.uint8), 8)
    write_images("run", str, range(12))
    for name in ("a_timestamps.csv", "run_timestamps.txt", "run/metadata.txt", "run/notes.txt"):
        Path(name).write_text("0", encoding="utf-8")
    assert names(files_of(Path("a.tif"))) == ["a.tif", "a_X2.tif", "a_timestamps.csv"]
    assert names(files_of(Path("c.mraw"))) == ["c.cih", "c.mraw"]
    assert names(files_of(Path("run")))[12:] == ["metadata.txt", "run_timestamps.txt"]


@pytest.mark.parametrize("name", ["a.h5", "a.ome.tif", "a.mraw", "a.gif"])
def test_a_broken_recording_has_its_own_file(name):
    assert files_of(Path("nowhere", name)) == []
    Path(name).write_bytes(b"broken")
    assert files_of(Path(name)) == [Path(name)]
