"""Live runs under strain, and their ends."""

import json
import signal
import sys
import threading
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zmq

import rt_ddm
from rigs.checks import codes, near, numbers, wait_for
from rigs.live import Camera, run, slowed
from rigs.programs import free_address, request
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.live import ring
from rt_ddm.results.refitter import Refitter
from rt_ddm.sources.stream import wire

QUIET = ("--no-dashboard", "--json")


def test_frames_at_three_times_the_analysis_rate(monkeypatch, beads):
    monkeypatch.setattr(ring, "RING_BYTES", 64 * beads[0].nbytes)
    arrived, done = threading.Semaphore(0), threading.Event()
    slowed(monkeypatch, Accumulator, "add", lambda: done.is_set() or arrived.acquire(timeout=5))

    def pace(number):
        time.sleep(0.002)
        if number % 3 == 0:
            arrived.release()
        if number == len(beads) - 1:
            done.set()

    summary = run(Camera(beads, pace)).view().result.summary()
    assert summary["frames"]["analyzed"] + summary["frames"]["dropped"] == len(beads)
    assert summary["frames"]["dropped"] > 500
    assert near(summary["diffusion"], 0.5)


def test_a_full_ring_drops_in_runs_and_allocates_nothing(monkeypatch, beads):
    monkeypatch.setattr(ring, "RING_BYTES", 16 * beads[0].nbytes)
    buffer, taken = ring.RingBuffer(), []
    buffer.put(Frame(beads[0], 0), wait=False)
    tracemalloc.start()
    for number in range(1, 600):
        buffer.put(Frame(beads[number], number), wait=False)
        if number % 3 == 0:
            frame, _ = buffer.take(0)
            taken.append((frame.number, frame.pixels[5, 5]))
            buffer.release()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * beads[0].nbytes
    assert all(beads[number, 5, 5] == value for number, value in taken)
    assert np.mean(np.diff([number for number, _ in taken]) == 1) > 0.9


def test_a_refit_of_two_seconds_loses_no_frame(monkeypatch, beads):
    monkeypatch.setattr(ring, "RING_BYTES", 100 * beads[0].nbytes)
    waits = iter([2])
    slowed(monkeypatch, Refitter, "check", lambda: time.sleep(next(waits, 0)))
    summary = run(Camera(beads[:300], lambda _: time.sleep(0.01))).view().result.summary()
    assert summary["frames"] == {"analyzed": 300, "dropped": 0, "first_used": 0}


def test_a_failing_camera_is_released_and_the_result_saved(beads):
    camera = Camera(beads, lambda number: number == 150 and 1 / 0)
    session = run(camera)
    saved = rt_ddm.load("run.nc").summary()
    assert (saved["state"], saved["frames"]["analyzed"], session.exit_status) == ("failed", 150, 1)
    assert camera.released


def test_pace_changes_neither_the_stop_nor_the_numbers(cli):
    source, options = "sim:beads,size=96", ("--precision", "10%", "--json")
    at_once = cli("analyze", source, *options)
    assert at_once["state"] == "converged"
    for speed in ("max", 3):
        assert cli("live", source, "--speed", speed, "--no-dashboard", *options) == at_once


def test_a_replay_keeps_its_pace_and_its_gaps(cli, beads):
    run(Camera(beads[:30], lambda number: time.sleep(2.0 if number == 15 else 0.002)), record=Path("raw.tif"))
    np.testing.assert_array_equal(tifffile.imread("raw.tif"), beads[:30])
    started = time.monotonic()
    assert cli("live", "raw.tif", *QUIET)["frames"]["analyzed"] == 30
    assert time.monotonic() - started > 2


def test_a_stream_with_faults_a_stall_and_ctrl_c(start, clip, clip_summary):
    address, good = free_address(), [wire.encode(Frame(f, i), Metadata(), waits=False) for i, f in enumerate(clip)]
    live = start("live", address, "--socket", "pull", "--bind", "--port", 0, "--output", "run.nc", *QUIET)
    header = json.loads(good[0][0])
    faults = [[b"{oops", good[0][1]], [good[0][0], b"short"], wire.encode(Frame(clip[0, :32]), Metadata(), waits=False)]
    faults += [[json.dumps(header | change).encode(), good[0][1]] for change in ({"type": "O"}, {"shape": [10**9] * 2})]
    with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
        sender.connect(address)
        assert live.status()["acquisition"]["state"] == "waiting"
        for burst, count in ((good[:50] + faults + good[50:60], 60), (good[60:], 120)):
            for parts in burst:
                sender.send_multipart(parts)
            wait_for(lambda count=count: live.status()["frames"]["analyzed"] == count)
            wait_for(lambda: live.status()["acquisition"]["state"] == "stalled")
    live.interrupt()
    summary = live.finish()
    assert (summary["state"], numbers(summary)) == ("stopped", numbers(clip_summary))
    assert "bad_frames" in codes(summary)
    assert "5 messages" in str(summary["warnings"])
    assert rt_ddm.load("run.nc").summary() == summary


def test_ctrl_c_within_the_process_ends_the_run_and_saves_it(cli):
    def press_once_saved():
        wait_for(Path("run.nc").exists)
        signal.raise_signal(signal.SIGINT)

    keyboard = threading.Thread(target=press_once_saved)
    keyboard.start()
    summary = cli("live", "sim:beads", "--no-stop", "--output", "run.nc", *QUIET)
    keyboard.join()
    assert summary["state"] == "stopped"
    assert rt_ddm.load("run.nc").summary() == summary


@pytest.mark.parametrize("how", [pytest.param("terminate", marks=pytest.mark.posix), "POST", "kill"])
def test_every_end_leaves_a_result_and_a_recording(start, how):
    live = start("live", "sim:beads", "--no-stop", "--port", 0, "--output", "run.nc", "--record", "raw.tif", *QUIET)
    seen = wait_for(lambda: (count := live.status()["frames"]["analyzed"]) > 60 and Path("run.nc").exists() and count)
    if how == "POST":
        assert request(live.address, "/api/stop", "POST")[0] == 200
    else:
        getattr(live.process, how)()
    live.finish((1 if sys.platform == "win32" else -9) if how == "kill" else 0)
    saved, replayed = rt_ddm.load("run.nc").summary(), rt_ddm.analyze("raw.tif").summary()
    assert saved["state"] == ("running" if how == "kill" else "stopped")
    assert replayed["frames"]["analyzed"] >= seen - 5
    assert how == "kill" or numbers(replayed) == numbers(saved)


@pytest.mark.posix
def test_a_full_disk_stops_only_the_recording(start):
    resource = pytest.importorskip("resource")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, 3_000_000))

    options = ("--speed", "max", "--max-frames", 200, "--record", "raw.tif", *QUIET)
    live = start("live", "sim:beads", *options, preexec_fn=limit_files)
    assert live.finish()["frames"]["analyzed"] == 200
    written = int(live.says(r"(?<=Recording stopped after )\d+"))
    assert rt_ddm.analyze("raw.tif").summary()["frames"]["analyzed"] == written > 80


def test_the_publisher_stops_when_the_run_announces_its_end(cli, start):
    frames, summaries = free_address(), free_address()
    sender = start("publish", "sim:beads,size=96", "--to", frames, "--speed", 1, "--announce", summaries)
    assert cli("live", frames, "--announce", summaries, "--precision", "12%", *QUIET)["state"] == "converged"
    sender.finish()
    assert int(sender.says(r"(?<=Sent )\d+")) < 5000
