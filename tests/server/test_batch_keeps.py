"""A batch knows a recording by its content, and loses neither a file nor an answer."""

import errno
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

import rt_ddm
from rt_ddm.errors import SaveError
from rt_ddm_server.batch import overviews
from rt_ddm_server.batch.fingerprint import ATTRIBUTE, fingerprint
from rt_ddm_server.batch.jobs import plan_jobs
from rt_ddm_server.cli import status_of
from rt_ddm_server.commands import batch


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Run the jobs in this process, and draw no plots, since each of those costs seconds."""

    def run(jobs, processes):
        yield from ((job, pickle.loads(pickle.dumps(job.run()))) for job in jobs)

    def page(entries, light):
        return f"<title>rt-ddm comparison</title>&lt;h1&gt;{len(entries)} recordings&lt;/h1&gt;</html>"

    monkeypatch.setattr(batch, "on_this_machine", run)
    monkeypatch.setattr(batch, "comparison_html", page)


@pytest.fixture(autouse=True)
def days(clip):
    """Two recordings of one name and size."""
    for folder, frames in (("day1", clip[:12]), ("day2", clip[12:24])):
        Path(folder).mkdir()
        tifffile.imwrite(f"{folder}/a.tif", frames)


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def write_series(folder, count=12):
    Path(folder).mkdir(parents=True)
    for index in range(count):
        tifffile.imwrite(f"{folder}/{index}.tif", np.full((8, 8), index, np.uint8))


def planned(*arguments, **options):
    return [job.name for job in plan_jobs(arguments, options, Path("out"), overwrite=False)]


def test_a_moved_recording_is_done_and_that_of_another_day_is_not(cli):
    first = cli("batch", "day1/a.tif", "--output", "out", "--pixel-size", 0.35, "--json")
    before = files_in("out")
    shutil.move("day1", "moved")
    assert cli("batch", "moved/a.tif", "--output", "out", "--pixel-size", "350nm", "--json") == first
    assert files_in("out") == before
    for _ in range(2):
        said = cli("batch", "day2/a.tif", "--output", "out", "--pixel-size", 0.35, status=2)
    assert "add --overwrite" in said
    assert "saved as summary-2.csv" in said
    assert before.items() <= files_in("out").items()
    assert files_in("out").keys() - before.keys() == {"summary-2.csv", "comparison-2.html"}


@pytest.mark.parametrize("changed", ["day1/a.tif", "day1/a_X2.tif", "empty.tif", "still.tif", "table.csv"])
def test_every_file_that_is_read_is_in_the_fingerprint(changed):
    options = {"background": "empty.tif", "noise_variance": "still.tif", "compare": "table.csv"}
    for name in ("day1/a.tif", "day1/a_X2.tif", *options.values()):
        Path(name).write_bytes(b"one")
    before = fingerprint(Path("day1/a.tif"), options)
    Path(changed).write_bytes(b"two")
    assert fingerprint(Path("day1/a.tif"), options) != before


def test_the_names_in_a_folder_count_and_its_clutter_does_not():
    write_series("run")
    before = fingerprint(Path("run"), {})
    shutil.copytree("run", "copy", copy_function=shutil.copyfile)
    for name in ("Thumbs.db", "run.nc", "summary.csv"):
        Path("copy", name).write_bytes(b"x")
    assert fingerprint(Path("copy"), {}) == before
    Path("copy/11.tif").rename("copy/12.tif")
    assert fingerprint(Path("copy"), {}) != before


def test_a_result_that_is_known_by_its_size_is_checked_by_its_sums(cli):
    (row,) = cli("batch", "day1/a.tif", "--output", "out", "--json")
    result = rt_ddm.load("out/a.nc")
    result.dataset.attrs[ATTRIBUTE] = json.dumps(["a.tif", Path("day1/a.tif").stat().st_size, {}])
    result.save("out/a.nc")
    page = Path("out/comparison.html")
    page.write_bytes(page.read_bytes().partition(b"\n<!--")[0])
    saved = Path("out/a.nc").read_bytes()
    assert cli("batch", "day1/a.tif", "--output", "out", "--json") == [row]
    assert files_in("out").keys() == {"a.nc", "summary.csv", "comparison.html"}
    assert "--overwrite" in cli("batch", "day2/a.tif", "--output", "out", status=2)
    assert "--overwrite" in cli("batch", "day1/a.tif", "--fps", 2, "--output", "out", status=2)
    assert Path("out/a.nc").read_bytes() == saved


def test_no_input_is_replaced_even_with_overwrite(cli):
    Path("day1/summary.csv").write_text("file,fps\na.tif,25\n", encoding="utf-8")
    sheet = Path("day1/summary.csv").read_bytes()
    cli("batch", "day1/summary.csv", "--output", "day1", "--overwrite")
    assert Path("day1/summary.csv").read_bytes() == sheet
    assert "a.nc" in Path("day1/summary-2.csv").read_text(encoding="utf-8")
    assert [job.output.name for job in plan_jobs(["day1/a.nc"], {}, Path("day1"), overwrite=True)] == ["a-2.nc"]


def test_more_recordings_keep_the_names_and_an_edited_file_is_kept(cli):
    cli("batch", "day1/a.tif", "gone.tif", "--output", "out", "--fps", 3)
    arguments = ("batch", "day*/a.tif", "--output", "out", "--fps", 3, "--decimal-comma")
    cli(*arguments)
    assert not list(Path("out").glob("*-2.*"))
    edited = {"summary.csv": (b";ended;", b";ended, with a bubble;"), "comparison.html": (b"</html>", b"Mine</html>")}
    for name, change in edited.items():
        Path("out", name).write_bytes(Path("out", name).read_bytes().replace(*change))
    before = files_in("out")
    cli(*arguments)
    assert before.items() <= files_in("out").items()
    assert files_in("out").keys() - before.keys() == {"summary-2.csv", "comparison-2.html"}


def test_a_missing_folder_is_a_failed_row(cli):
    Path("sheet.csv").write_text("file\nsample 3\n", encoding="utf-8")
    assert "Failed: sample 3: There is no file or folder" in cli("batch", "sheet.csv", "--output", "out", status=2)


def test_a_folder_of_image_folders_and_movies_has_a_row_for_each():
    write_series("plate/salt 0.5")
    write_series("plate/salt 0.7")
    write_series("plate/snapshots", 2)
    tifffile.imwrite("plate/overview.tif", np.zeros((8, 8), np.uint8))
    assert planned("plate") == ["salt 0.5", "salt 0.7"]
    shutil.copy("day1/a.tif", "plate")
    assert planned("plate") == ["a", "salt 0.5", "salt 0.7"]
    assert planned("plate/salt 0.5", "day1") == ["salt 0.5", "day1"]


def test_brackets_in_a_folder_are_part_of_its_name(cli):
    shutil.move("day1", "run [1]")
    for pattern in ("run [1]/*.tif", "run [1]/[ab].tif", "* [1]/a.tif", "day[23]/*.tif", str(Path.cwd() / "run [1]/*")):
        assert planned(pattern) == ["a"], pattern
    Path("run [1]/bad.nc").write_bytes(b"x")
    assert "bad.nc" in cli("combine", "run [1]/*.nc", "run [1]/b*", status=2)


def test_names_that_windows_reserves_are_no_result_names():
    assert planned("CON.tif", "nul.1.tif", "com1.tif", "control.tif") == ["_CON", "_nul.1", "_com1", "control"]


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_full_disk_still_gives_the_answers(monkeypatch, capsys, flags):
    def fail(*_, **__):
        raise SaveError(errno.ENOSPC, "The disk is full.")

    monkeypatch.setattr(rt_ddm.Result, "save", fail)
    if flags:
        monkeypatch.setattr(overviews, "write_bytes", fail)
    assert status_of(["batch", "day1", "day2", "--output", "out", *flags]) == 1
    out, err = capsys.readouterr()
    if flags:
        assert [row["summary"]["frames"]["analyzed"] for row in json.loads(out)] == [12, 12]
    else:
        assert [line[:7] for line in out.splitlines()] == ["day1: D", "day2: D"]
    assert (err.count("The disk is full."), err.count("rt-ddm: error:")) == (1, 1)


def test_the_traceback_of_a_job_is_logged(cli, monkeypatch, caplog):
    monkeypatch.setattr(rt_ddm, "analyze", lambda path: 1 / 0)
    assert "division by zero" in cli("batch", "day1/a.tif", "--output", "out", status=2)
    (record,) = (record for record in caplog.records if record.levelname == "ERROR")
    assert "in _analyse" in record.getMessage()
