"""No thread dies unseen, no queue grows without bound, and no request waits for ever."""

import itertools
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

import rt_ddm
from rigs.checks import wait_for
from rigs.live import Camera, run, slowed
from rt_ddm.data.frames import Frame
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.live import ring
from rt_ddm.options.settings import Settings
from rt_ddm.results.refitter import Refitter
from rt_ddm.sources.arrays import ArraySource
from rt_ddm_server.app import form
from rt_ddm_server.app.app import App
from rt_ddm_server.app.sample_folder import SampleFolder
from rt_ddm_server.app.source_choice import Access
from rt_ddm_server.live.plan import Plan
from rt_ddm_server.live.session import Session


def ends_soon(work):
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(30)
    return not thread.is_alive()


def endless_camera(clip):
    return Camera(itertools.cycle(clip), lambda _: time.sleep(0.001))


def test_just_after_a_start_nothing_of_the_last_sample_is_shown(monkeypatch):
    monkeypatch.setenv("GENICAM_GENTL64_PATH", "")
    fields = form.first_fields({"max_frames": "120"})
    with closing(App(SampleFolder(Path("day")), fields, Access(is_remote=False), print)) as app:
        app.open()
        wait_for(lambda: app.view().set_up.frame is not None)
        app.start("first")
        wait_for(lambda: not app.is_measuring)
        assert app.run.view().result.summary()["diffusion"]
        may_go_on = threading.Event()
        slowed(monkeypatch, SampleFolder, "new_path", lambda: may_go_on.wait(10))
        app.start("second")
        view = app.run.view()
        may_go_on.set()
    summary = view.result.summary()
    assert (view.label.name, view.active, summary["state"], summary["diffusion"]) == ("second", True, "running", None)


def test_stretches_do_not_pile_up_behind_a_slow_fit(monkeypatch, clip):
    monkeypatch.setattr(ring, "RING_BYTES", 64 * clip[0].nbytes)
    may_fit, snapshots, notes = threading.Event(), [], []
    slowed(monkeypatch, Refitter, "check", lambda: may_fit.wait(60))
    slowed(monkeypatch, Accumulator, "snapshot", lambda: snapshots.append(1))
    count = itertools.count()
    camera = Camera(itertools.cycle(clip), lambda _: (next(count), time.sleep(0.001)))
    plan = Plan(lambda: camera, Settings().with_options(segment="40"), Path("run.nc"), stops=False)
    with closing(Session(plan, notes.append)) as session:
        session.start()
        wait_for(lambda: len(snapshots) > 4)
        started = next(count)
        wait_for(lambda: time.sleep(0.2) or next(count) > started + 1000)
        waiting = len(snapshots)
        session.stop()
        may_fit.set()
    assert waiting < 15  # The camera gave 30 stretches.
    assert any("longer --segment" in note for note in notes)
    assert rt_ddm.load("run.nc").summary()["frames"]["dropped"] > 500


@pytest.mark.parametrize("moment", ["the last sample ends", "the next one opens"])
def test_closing_just_after_new_sample_does_not_block(clip, moment):
    has_reached, is_closing, opened = threading.Event(), threading.Event(), []

    def pause():
        has_reached.set()
        is_closing.wait(10)
        time.sleep(0.2)

    def open_source():
        if opened and moment == "the next one opens":
            pause()
        opened.append(endless_camera(clip))
        return opened[-1]

    def say(message):
        if message.startswith("Saved run.nc") and moment == "the last sample ends":
            pause()

    session = Session(Plan(open_source, Settings(), Path("run.nc"), stops=False), say)
    session.start()
    wait_for(lambda: session.view().result.summary()["frames"]["analyzed"])
    session.restart()
    assert has_reached.wait(60)
    is_closing.set()
    assert ends_soon(session.close)
    assert all(camera.released for camera in opened)
    assert rt_ddm.load("run.nc").summary()["state"] == "stopped"


def test_a_fit_that_always_fails_ends_the_run_and_is_logged(monkeypatch, caplog, clip):
    camera = Camera(clip, lambda number: number == 50 and slowed(monkeypatch, Refitter, "result", lambda: 1 / 0))
    session = run(camera)
    saved = rt_ddm.load("run.nc").summary()
    assert (saved["state"], session.exit_status) == ("failed", 1)
    assert "ZeroDivisionError" in session.view().notes[-1]
    assert "Traceback" in caplog.text


def test_a_request_that_fails_leaves_the_session_alive(monkeypatch, clip):
    with closing(Session(Plan(lambda: ArraySource(clip), Settings(), Path("run.nc")), print)) as session:
        session.start()
        wait_for(lambda: not session.view().active)
        with monkeypatch.context() as patch:
            slowed(patch, Refitter, "correct", lambda: 1 / 0)
            session.correct({"pixel_size": "0.5"})
            wait_for(lambda: any("ZeroDivisionError" in note for note in session.view().notes), 20)
        session.correct({"pixel_size": "0.25"})
        wait_for(lambda: session.view().result.summary()["pixel_size"] == 0.25, 20)


def test_a_dropped_frame_hands_its_break_to_the_next(monkeypatch, clip):
    monkeypatch.setattr(ring, "RING_BYTES", 8 * clip[0].nbytes)
    buffer = ring.RingBuffer()
    for number in range(10):
        buffer.put(Frame(clip[number], after_break=number == 8), wait=False)
    for _ in range(8):
        buffer.take(0)
    buffer.release()
    buffer.put(Frame(clip[10]), wait=False)
    buffer.put(Frame(clip[11]), wait=False)
    (first, _), (second, _) = buffer.take(0), buffer.take(0)
    assert (first.after_break, first.lost_before, second.after_break) == (True, 2, False)


def test_the_view_names_the_back_end_in_use_and_a_closed_sample_lets_go(monkeypatch, clip):
    released = []
    slowed(monkeypatch, Accumulator, "release", lambda: released.append(True))
    monkeypatch.setattr(Accumulator, "backend_in_use", property(lambda self: "cpu" if self.analyzed else "cuda"))
    assert run(ArraySource(clip)).view().backend == "cpu"
    assert released
