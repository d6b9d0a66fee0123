"""The log keeps the tracebacks and versions that the terminal leaves out."""

import threading
from pathlib import Path

import numpy as np
import pytest

import rt_ddm
from rt_ddm_server import log
from rt_ddm_server.commands import analyze

SHORT = "sim:beads,size=32,frames=40"


def logged(cli):
    return Path(cli("info", "--json")["log"]).read_text("utf-8")


@pytest.fixture
def faulty(monkeypatch):
    def divide(*_):
        return 1 / 0

    monkeypatch.setattr(analyze, "analyze_source", divide)


def test_a_fault_is_one_line_and_its_traceback_is_kept(cli, faulty):
    *_, line = (said := cli("analyze", SHORT, status=1)).splitlines()
    assert "Traceback" not in said
    assert "ZeroDivisionError" in line and str(log.log_path()) in line
    for part in ("Traceback", "in divide", f"rt-ddm {rt_ddm.__version__}", f"numpy {np.__version__}", SHORT):
        assert part in logged(cli)


@pytest.mark.parametrize("arguments", [["--debug", "analyze", SHORT], ["analyze", SHORT, "--debug"]])
def test_debug_shows_the_traceback_for_that_command_alone(cli, faulty, arguments):
    assert "in divide" in cli(*arguments, status=1)
    assert "in divide" not in cli("analyze", SHORT, status=1)


def test_a_thread_that_dies_is_seen(cli, capsys):
    with log.logging_to_file([]):
        thread = threading.Thread(target=lambda: 1 / 0, name="camera")
        thread.start()
        thread.join()
    (line,) = capsys.readouterr().err.splitlines()
    assert "camera thread has ended" in line
    assert "ZeroDivisionError: division by zero" in logged(cli)


def test_the_log_does_not_grow_without_bound(cli, faulty, monkeypatch):
    monkeypatch.setattr(log, "MAX_BYTES", 20_000)
    for _ in range(40):
        cli("analyze", SHORT, status=1)
    sizes = [path.stat().st_size for path in log.log_path().parent.iterdir()]
    assert len(sizes) == 2 and max(sizes) < 30_000


def test_a_log_that_cannot_be_written_costs_nothing_else(cli, monkeypatch):
    Path("no folder").touch()
    monkeypatch.setattr(log, "log_path", lambda: Path("no folder/rt-ddm.log"))
    assert cli("analyze", SHORT, "--json")["frames"]["analyzed"] == 40
