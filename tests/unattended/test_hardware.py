"""Plates on a real pymmcore-plus core, with devices written in Python and with Micro-Manager's demo devices."""

import os
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
import zmq

import rt_ddm
from rigs.checks import wait_for
from rigs.programs import free_address
from rt_ddm.sources.cameras.micromanager_stage import MicroManagerStage
from rt_ddm.unattended import rig
from rt_ddm_server.app.app import App
from rt_ddm_server.app.form import first_fields
from rt_ddm_server.app.sample_folder import SampleFolder
from rt_ddm_server.app.source_choice import Access

devices = pytest.importorskip("rigs.python_devices")
QUICK = ("--pixel-size", 0.2, "--max-frames", 120, "--settle", 0, "--no-dashboard", "--output", "out", "--json")
ENVIRONMENT = {
    "PYTHONPATH": os.pathsep.join([str(Path(devices.__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
}


@pytest.fixture
def microscope():
    return f"micromanager:{devices.configuration('.')}"


@pytest.fixture
def demo():
    folder = Path(pytest.importorskip("mm_test_adapters").device_adapter_path())
    return folder / "MMConfig_demo.cfg"


def events():
    return [words for _, words in devices.logged()]


def moves():
    return [words.removeprefix("move ") for words in events() if words.startswith("move")]


def states(rows):
    return {row["well"]: row["summary"] and row["summary"]["state"] for row in rows}


def is_dark_and_still():
    last = lambda word: [words for words in events() if words.startswith(word)][-1]  # noqa: E731
    return (last("shutter"), last("sequence")) == ("shutter closed", "sequence ended")


def test_a_plate_that_is_killed_goes_on_from_where_a1_was(start, microscope):
    command = ("plate", microscope, "--wells", "A1:A3,B1", *QUICK[:-3], "--json")  # with no folder named
    first = start(*command, "--a1", "100,200", env=os.environ | ENVIRONMENT)
    first.says("A2: D")
    first.process.kill()
    first.process.wait()
    finished = {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in Path().glob("rt-ddm-plate-*/*.nc")}
    assert {file.name for file in finished} == {"A1.nc", "A2.nc"}
    Path("devices.log").unlink()

    rows = start(*command, env=os.environ | ENVIRONMENT).finish()
    assert moves() == ["18100 200", "100 -8800"] and is_dark_and_still()
    assert finished == {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in finished}
    assert [row["summary"]["diffusion"]["value"] for row in rows] == pytest.approx([2, 1, 0.5, 2], rel=0.3)


@pytest.mark.posix
def test_ctrl_c_stops_the_camera_and_the_stage_and_closes_the_shutter(start, microscope):
    plate = start(
        "plate", microscope, "--wells", "A3:B3", *QUICK[4:], "--precision", "1%", env=os.environ | ENVIRONMENT
    )
    wait_for(lambda: "sequence" in events() and time.time() - devices.logged()[-1][0] > 1.5)
    plate.interrupt()
    assert states(plate.finish()) == {"A3": "stopped", "B3": None}
    assert moves() == ["18000 0"] and "stage stopped" in events() and is_dark_and_still()
    assert rt_ddm.load("out/A3.nc").summary()["frames"]["analyzed"] > 50


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("STUCK", "the motor has stalled"), ("SHORT", "it stopped 4000 um away"), ("DARK", "camera stopped by itself")],
)
def test_a_fault_costs_its_well_alone_which_the_next_run_tries_again(cli, microscope, monkeypatch, fault, cause):
    monkeypatch.setenv(f"DEVICES_{fault}_AT", "2")
    rows = cli("plate", microscope, "--wells", "A1:A3", *QUICK)
    assert states(rows) == {"A1": "ended", "A2": "failed", "A3": "ended"} and cause in rows[1]["summary"]["reason"]
    assert rows[2]["summary"]["diffusion"]["value"] == pytest.approx(0.5, rel=0.3) and is_dark_and_still()
    monkeypatch.delenv(f"DEVICES_{fault}_AT")
    assert set(states(cli("plate", microscope, "--wells", "A1:A3", *QUICK)).values()) == {"ended"}
    assert moves() == ["0 0", "9000 0", "18000 0", "9000 0"]


def test_a_well_beyond_the_limits_that_the_stage_states_is_refused_before_any_move(cli, microscope):
    error = cli("plate", microscope, "--wells", "A1:A8", *QUICK, status=2)
    assert "Well A8 is at x = 63000, y = 0 um, outside the stage's limits, x from -5000 to 60000" in error
    assert len(cli("plate", microscope, "--wells", "A1:A7", *QUICK, "--dry-run")) == 7
    assert not events() and not Path("out").exists()


def test_a_camera_that_ignores_the_rate_is_thinned_to_it(microscope):
    with rt_ddm.Instrument(microscope, pixel_size=0.2, fps=33, settle=0) as instrument:
        summary = instrument.measure("A3", max_frames=100).summary()
    assert summary["frame_interval"] == pytest.approx(0.03, rel=0.35)  # A late frame may make it every 2nd or 4th.
    assert summary["diffusion"]["value"] == pytest.approx(0.5, rel=0.3) and is_dark_and_still()


def test_the_demo_stage_is_moved_and_its_autofocus_used(cli, demo, monkeypatch):
    focus, calls = MicroManagerStage.autofocus, []
    monkeypatch.setattr(
        MicroManagerStage, "autofocus", lambda *given: (focus(*given), calls.append(given[0].place()[:2]))
    )
    arguments = ("--camera-roi", "0,0,64,64", "--plate", 384, "--wells", "A1,B2", "--fps", "auto", "--max-time", "1s")
    rows = cli("plate", f"micromanager:{demo}", *arguments, "--no-dashboard", "--output", "out", "--json")
    assert calls == [pytest.approx((0, 0), abs=1), pytest.approx((4500, -4500), abs=1)]
    assert set(states(rows).values()) <= {"ended", "converged"}
    assert all(row["summary"]["filming"]["choice"].startswith("Chose") for row in rows)


def test_a_genicam_camera_that_is_unplugged_for_one_well_is_opened_again(cli, camera, beads, monkeypatch):
    cti = camera(beads, "Mono12", unplugged="unplugged")
    move = devices.Stage.set_position_um

    def move_and_tug(stage, x, y):
        move(stage, x, y)
        Path("unplugged").touch() if x == 9000 else Path("unplugged").unlink(missing_ok=True)

    monkeypatch.setattr(devices.Stage, "set_position_um", move_and_tug)
    monkeypatch.setattr(rig, "PATIENCE", 2.0)
    stage = devices.configuration(".", camera=False)
    rows = cli("plate", "genicam:", "--cti", cti, "--stage", stage, "--fps", 200, "--wells", "A1:A3", *QUICK)
    assert states(rows) == {"A1": "ended", "A2": "failed", "A3": "ended"}
    assert rows[2]["summary"]["frame_interval"] == pytest.approx(0.005, rel=0.01)
    assert [words for words in events() if "shutter" in words].count("shutter open") == 3


def test_no_frame_that_a_stream_sent_before_the_stage_arrived_is_used(cli, beads):
    address, done = free_address(), threading.Event()

    def send():
        """Frames of a single shade while the shutter is closed, which the analysis would count as blank."""
        with zmq.Context() as context, context.socket(zmq.PUB) as socket:
            socket.bind(address)
            for number in range(100_000):
                is_lit = [words for words in events() if "shutter" in words][-1:] == ["shutter open"]
                frame = beads[number % 900] * is_lit
                socket.send_json(
                    {"htype": "array-1.0", "type": "uint16", "shape": [128, 128], "frame": number}, zmq.SNDMORE
                )
                socket.send(frame.astype("uint16").tobytes())
                if done.wait(0.005):
                    return

    sender = threading.Thread(target=send)
    sender.start()
    try:
        stage = devices.configuration(".", camera=False)
        rows = cli("plate", address, "--stage", stage, "--wells", "A1:A2", "--fps", 50, *QUICK, "--settle", 1)
    finally:
        done.set()
        sender.join()
    assert states(rows) == {"A1": "ended", "A2": "ended"}
    assert [rt_ddm.load(f"out/{well}.nc")._snapshot.log.bad for well in ("A1", "A2")] == [0, 0]


def test_the_app_lends_micro_manager_to_fields_and_to_a_plate_without_loading_it_again(microscope, monkeypatch):
    loads = []
    monkeypatch.setattr(devices.Shutter, "initialize", lambda self: loads.append(self))
    fields = first_fields({"pixel_size": "0.2", "max_frames": "120", "settle": "0"})
    access = Access(False, configurations=(Path("python.cfg"),))
    with closing(App(SampleFolder(Path("day")), fields, access, lambda _: None)) as app:
        app.open()

        def preview_moves():
            earlier = wait_for(
                lambda: not app.is_measuring and app.view().set_up.frame is not None and [app.view().set_up.frame]
            )
            wait_for(lambda: app.view().set_up.frame is not earlier[0])

        preview_moves()
        app.set_field("positions", "2")
        app.start("gel")
        preview_moves()
        assert app.samples()[0].summary["filming"]["positions"] == 2, app.view().error
        app.set_field("positions", "")
        app.set_field("wells", "A2")
        app.start_plate("screen")
        preview_moves()
        assert rt_ddm.load("day/plate-screen/A2.nc").summary()["state"] == "ended"
    assert len(loads) == 1 and moves() == ["0 0", "0 -500", "0 0", "9000 0"]
