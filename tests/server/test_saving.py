"""A save that fails leaves the earlier file whole, prints the answer, and says why in one line."""

import errno
import json
import os
import re
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest

import rt_ddm
from rigs.checks import wait_for
from rigs.programs import request
from rt_ddm_server.app.sample_folder import SampleFolder
from rt_ddm_server.cli import status_of

EARLIER = Path(__file__).parents[1] / "stored/result-v1.nc"
SHORT = "sim:beads,size=64,frames=120"


def limit_files():
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))


def errors(text):
    return re.findall(r"rt-ddm: error: (.*)", text)


@pytest.fixture
def failing_disk(monkeypatch):
    """Makes each write in the working folder stop halfway, with the system's number for a cause."""

    def fail_with(number):
        write = Path.write_bytes

        def write_half(path, content):
            if Path.cwd() not in path.absolute().parents:
                return write(path, content)
            write(path, content[: len(content) // 2])
            raise OSError(number, os.strerror(number))

        monkeypatch.setattr(Path, "write_bytes", write_half)

    return fail_with


@contextmanager
def held_open(path, monkeypatch):
    """Holds a file as a viewer does. Only Windows then refuses to replace it, so elsewhere that is acted."""
    if sys.platform != "win32":
        replace = Path.replace

        def refuse(draft, target):
            if Path(target).name == path.name:
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(draft, target)

        monkeypatch.setattr(Path, "replace", refuse)
    with path.open("rb"):
        yield


@pytest.mark.posix
@pytest.mark.parametrize("command", [["analyze"], ["live", "--no-dashboard", "--speed", "max"]])
def test_a_real_limit_on_files_is_one_line_of_error(start, command):
    shutil.copy(EARLIER, "run.nc")
    program = start(*command, SHORT, "--output", "run.nc", "--overwrite", "--json", preexec_fn=limit_files)
    assert program.finish(1)["diffusion"]["value"] == pytest.approx(1.0, rel=0.25)
    (error,) = errors(program.messages)
    assert "run.nc cannot be saved: it is too large" in error
    assert list(Path().iterdir()) == [Path("run.nc")]
    assert Path("run.nc").read_bytes() == EARLIER.read_bytes()


@pytest.mark.posix
def test_the_app_says_once_that_a_sample_is_not_saved(start):
    app = start("app", "--output", "day", "--port", 0, "--no-browser", "--max-frames", 100, preexec_fn=limit_files)
    wait_for(lambda: request(app.address, "/api/start", "POST", '{"name": "milk"}')[0] == 200)
    app.says("rt-ddm: error")
    app.interrupt()
    app.finish(1)
    assert len(errors(app.messages)) == 1
    assert "milk: D" in app.messages
    assert not list(Path("day").iterdir())


@pytest.mark.parametrize(
    ("number", "cause"), [(errno.ENOSPC, "the disk is full"), (errno.EIO, "Check the drive"), (errno.ENOENT, "is gone")]
)
def test_each_failure_names_its_own_cause(failing_disk, clip, number, cause):
    result = rt_ddm.analyze(clip)
    shutil.copy(EARLIER, "run.nc")
    failing_disk(number)
    with pytest.raises(OSError, match=cause) as failure:
        result.save("run.nc")
    assert ("full" in str(failure.value)) == (number == errno.ENOSPC)
    assert list(Path().iterdir()) == [Path("run.nc")]
    assert Path("run.nc").read_bytes() == EARLIER.read_bytes()


def test_a_live_result_is_rescued_to_the_users_own_folder(failing_disk, capsys):
    failing_disk(errno.ENOSPC)
    assert status_of(["live", SHORT, "--no-dashboard", "--speed", "max", "--output", "run.nc", "--json"]) == 1
    out, err = capsys.readouterr()
    (error,) = errors(err)
    rescued = re.search(r"the disk is full.* The result is safe in (.*)\.$", error)[1]
    assert rt_ddm.load(rescued).summary() == json.loads(out)
    assert not list(Path().iterdir())


def test_a_report_that_a_viewer_holds_is_written_beside_it(cli, monkeypatch):
    Path("report.html").write_text("the earlier one")
    with held_open(Path("report.html"), monkeypatch):
        cli("report", EARLIER, "--output", "report.html", "--overwrite")
    assert Path("report.html").read_text() == "the earlier one"
    assert "<html" in Path("report-2.html").read_text("utf-8")


def test_a_held_result_is_not_blamed_on_the_disk(clip, monkeypatch):
    shutil.copy(EARLIER, "run.nc")
    with held_open(Path("run.nc"), monkeypatch), pytest.raises(PermissionError, match="another program holds it open"):
        rt_ddm.analyze(clip).save("run.nc")
    assert list(Path().iterdir()) == [Path("run.nc")]


@pytest.mark.parametrize(
    "attributes",
    [
        {"format_version": "1.2-beta"},
        {"format_version": np.array([1, 2])},
        {"format_version": 1, "summary": "[]", "settings": "{}"},
        {"format_version": 1, "summary": "{}", "settings": "{}"},
        {"format_version": 1, "summary": "Sea ice", "settings": "none"},
    ],
)
def test_another_programs_file_does_not_break_the_listing(attributes):
    folder = SampleFolder(Path("day"))
    shutil.copy(EARLIER, "day/ours.nc")
    with h5py.File("day/theirs.nc", "w") as file:
        file.attrs.update(attributes)
    assert [sample.file for sample in folder.samples()] == ["ours.nc"]
    assert "theirs.nc is not an rt-ddm result" in folder.faults[0]


def test_a_file_that_is_locked_for_a_moment_is_listed_afterwards(monkeypatch):
    def locked(*_):
        raise BlockingIOError(errno.EAGAIN, "Unable to lock file")

    folder = SampleFolder(Path("day"))
    shutil.copy(EARLIER, "day/ours.nc")
    with monkeypatch.context() as patch:
        patch.setattr(h5py, "File", locked)
        assert not folder.samples()
    assert "cannot be opened now" in folder.faults[0]
    assert (len(folder.samples()), folder.faults) == (1, [])
