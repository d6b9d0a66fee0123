"""A folder that is followed while it is written gives the frames that the finished folder gives."""

import math
import os
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import tifffile

import rt_ddm
from rigs.folders import INTERVAL, KEPT, marked, micro_manager_entry, read, reading_of, write_image, write_images
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.files import folder, folder_watch, followed_folder


@pytest.fixture(autouse=True)
def without_waiting(monkeypatch):
    """Files are written between two looks at the folder, so none needs time to settle. The window is short."""
    for name, value in {"SETTLE": 0, "HEARTBEAT": 0, "PATIENCE": math.inf, "WINDOW": 80}.items():
        monkeypatch.setattr(followed_folder, name, value)
    monkeypatch.setattr(folder_watch, "LISTING_SHARE", math.inf)


def follow(write, places=KEPT, **options):
    """Write a few frames before each look at the folder, and return what has been read in the end."""
    Path("run").mkdir(exist_ok=True)
    taken = []
    with open_source("run", SourceOptions(follow=True, **options)) as source, closing(source.frames()) as frames:
        for count, place in enumerate(places, 1):
            write(place)
            if count % 3 == 1 or count == len(places):
                taken += iter(frames.__next__, None)
        return reading_of(taken, source, options.get("frame_interval"))


def assert_as_finished(followed, **options):
    finished = read("run", **options)
    assert (followed.places, followed.numbers, followed.indices) == (
        finished.places,
        finished.numbers,
        finished.indices,
    )
    np.testing.assert_allclose(np.array(followed.times, float), np.array(finished.times, float), atol=1e-6)
    for name in ("pixel_size", "exposure", "number_step", "unused_times"):
        assert getattr(followed.metadata, name) == getattr(finished.metadata, name)


def saved_as(name_of):
    def write(place):
        write_image(path := Path(f"run/{name_of(place)}.pgm"), place)
        os.utime(path, (1e9 + place, 1e9 + place))

    return write


def append(path, text):
    with Path(path).open("a", encoding="utf-8") as file:
        file.write(text)


@pytest.mark.parametrize(
    "name_of",
    [
        lambda i: f"{1_700_000_000_000 + 40 * i + i % 3}",
        lambda i: f"10-07-{15 + i // 25}.{i % 25 * 40}",
        lambda i: f"img{(9990 + i) % 10_000:04}",
        lambda i: f"Img{i - 30:07}",
        lambda i: f"{(i + 70) // 100:02}_{(i + 70) % 100:02}",
        lambda i: f"f{3 * i}",
    ],
    ids=["epoch", "unpadded ms", "wrap", "below zero", "two fields", "steps of 3"],
)
def test_names(name_of):
    followed = follow(saved_as(name_of), frame_interval=INTERVAL)
    assert followed.places == KEPT
    assert_as_finished(followed, frame_interval=INTERVAL)


def test_a_table_whose_rows_come_late_and_in_pieces():
    text = "frame,time_ms\n" + "".join(f"{index},{1000 + 40 * place}\n" for index, place in enumerate(KEPT))
    ends = dict(zip(KEPT, [max(len(text) * i // len(KEPT) - 20, 1) for i in range(len(KEPT))], strict=True))
    ends[KEPT[-1]] = len(text)

    def write(place):
        write_image(f"run/{KEPT.index(place)}.pgm", place)
        table = Path("run/timestamps.csv")
        append(table, text[len(table.read_text(encoding="utf-8")) if table.exists() else 0 : ends[place]])

    followed = follow(write)
    assert followed.indices == KEPT
    assert_as_finished(followed)


@pytest.mark.parametrize("version", [1, 2])
def test_micro_manager_in_a_folder_that_it_makes(version):
    def write(place):
        if not place:
            Path("run/Pos0").mkdir()
            append("run/Pos0/metadata.txt", '{\n"Summary": {"Interval_ms": 40}')
        name, _, added = micro_manager_entry(version, place, KEPT.index(place))
        tifffile.imwrite(f"run/Pos0/{name}", marked([place])[0])
        append("run/Pos0/metadata.txt", added)

    followed = follow(write, KEPT[:40])
    assert (followed.indices, followed.metadata.pixel_size) == (KEPT[:40], 0.25)
    assert_as_finished(followed)


def test_one_of_two_channels():
    def write(place):
        write_image(f"run/t{place}_c1.pgm", 999)
        write_image(f"run/t{place}_c2.pgm", place)

    assert_as_finished(follow(write, channel=1), channel=1)


def test_a_table_that_stops_is_named_and_the_run_goes_on(monkeypatch):
    monkeypatch.setattr(followed_folder, "PATIENCE", 0)
    write_images("run", str, range(20))
    Path("run/timestamps.txt").write_text("0\n0.04\n0.08\n0.12\n", encoding="utf-8")
    with open_source("run", SourceOptions(follow=True)) as source:
        followed = reading_of(islice(filter(None, source.frames()), 20), source)
    assert "4 for 20 frames" in followed.metadata.unused_times
    assert_as_finished(followed)


def test_a_second_take_ends_the_run(monkeypatch):
    monkeypatch.setattr(followed_folder, "PATIENCE", 0)
    with pytest.raises(rt_ddm.InputError, match="sample2_0000"):
        follow(saved_as(lambda i: f"sample{i // 20 + 1}_{i % 20:04}"), range(30))


def test_the_work_for_a_frame_does_not_grow_with_the_run(monkeypatch):
    sizes = []
    series_of = folder.series_of

    def counting(spellings, *arguments, **options):
        sizes.append(len(spellings))
        return series_of(spellings, *arguments, **options)

    monkeypatch.setattr(folder, "series_of", counting)
    assert follow(saved_as(str), range(300)).numbers == list(range(300))
    assert max(sizes) <= followed_folder.WINDOW + 3
