"""A video may play at any rate, so the camera's true interval contradicts nothing."""

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import h5py
import pytest

import rt_ddm
from rigs import formats
from rigs.checks import message
from rt_ddm.data.frames import Metadata
from rt_ddm.options.calibration import ConflictKind, calibrate
from rt_ddm.options.settings import Settings
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.files.recording import RecordingWriter
from rt_ddm.sources.stream import wire


def severity(summary):
    return next(warning["severity"] for warning in summary["warnings"] if warning["code"] == "calibration_conflict")


def test_the_true_interval_of_a_video_is_only_a_note(beads):
    formats.video("a.avi", (beads[:200] // 8).astype("uint8"))
    summary = rt_ddm.analyze("a.avi", pixel_size=0.2, fps=50).summary()
    assert (severity(summary), summary["trust"]["level"], summary["frame_interval"]) == ("note", "good", 0.02)
    assert "plays at 25 fps" in message(summary, "calibration_conflict")


def test_a_rate_that_contradicts_the_cameras_own_tag_stays_a_caution(clip):
    formats.video("a.mkv", clip[:20], tags={"capture_framerate": "120"})
    assert severity(rt_ddm.analyze("a.mkv", fps=50).summary()) == "caution"


@pytest.mark.parametrize("is_old", [False, True], ids=["new result", "result of 0.1.0"])
def test_it_is_a_note_when_a_saved_result_is_corrected(clip, is_old):
    formats.video("a.avi", clip[:20])
    rt_ddm.analyze("a.avi").save("a.nc")
    if is_old:
        with h5py.File("a.nc", "r+") as file:
            about = json.loads(file["block_sums"].attrs["about"])
            del about["metadata"]["is_playback_rate"]
            file["block_sums"].attrs["about"] = json.dumps(about)
    assert severity(rt_ddm.analyze("a.nc", fps=50).summary()) == "note"


@pytest.mark.parametrize(
    ("given_to_the_sender", "expected", "kind"),
    [(None, "note", "OPTION_OVER_PLAYBACK"), (0.1, "caution", "OPTION_OVER_SOURCE")],
)
def test_recordings_and_streams_pass_on_that_a_rate_is_playbacks(clip, given_to_the_sender, expected, kind):
    formats.video("a.avi", clip[:20])
    with open_source("a.avi", SourceOptions()) as source, closing(RecordingWriter(Path("a.tif"))) as recording:
        sent = Settings(frame_interval=given_to_the_sender).applied_to(source.metadata)
        for frame in source.frames():
            recording.write(frame, sent)
            received = wire.decode(wire.encode(frame, sent, waits=False))
    assert severity(rt_ddm.analyze("a.tif", fps=50).summary()) == expected
    (conflict,) = calibrate(Settings(frame_interval=0.02), replace(Metadata(), **received.about)).conflicts
    assert conflict.kind is ConflictKind[kind]
