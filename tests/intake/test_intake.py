"""Frames as they really come."""

import numpy as np
import pytest

import rt_ddm
from rigs.checks import codes, near, numbers, pushed


@pytest.mark.parametrize("dtype", ["u2", ">u2", "i2", "f4", "f8", "strided"])
def test_pixel_type_does_not_matter(clip, clip_summary, dtype):
    frames = np.repeat(clip, 2, axis=2)[..., ::2] if dtype == "strided" else clip.astype(dtype)
    assert rt_ddm.analyze(frames).summary() == clip_summary


@pytest.mark.parametrize("shape", [(64, 128), (127, 95)])
def test_oblong_frames_give_the_same_d(beads, shape):
    assert near(rt_ddm.analyze(beads[:400, : shape[0], : shape[1]]).summary()["diffusion"], 0.5)


@pytest.mark.parametrize("tint", [(1, 1, 1), (0.2, 1, 0.5), (1, 1, 1, 0)])
def test_colour_is_analysed_as_luminance(clip, clip_summary, tint):
    found = rt_ddm.analyze(clip[..., None] * np.array(tint, np.float32)).summary()
    assert found["diffusion"] == pytest.approx(clip_summary["diffusion"], rel=1e-3)


def test_region_and_binning_keep_the_units(beads):
    assert numbers(rt_ddm.analyze(beads[:150], roi="8,16,96,64").summary()) == numbers(
        rt_ddm.analyze(beads[:150, 16:80, 8:104]).summary()
    )
    assert near(rt_ddm.analyze(beads[:400], bin=2, pixel_size=1).summary()["diffusion"], 0.5)


def test_bad_frames_are_gaps(clip):
    spoiled = clip.astype(float)
    spoiled[30, 5, 5], spoiled[70] = np.nan, 0
    found, kept = pushed(spoiled).summary(), np.delete(np.arange(120), [30, 70])
    assert "bad_frames" in codes(found)
    assert numbers(found) == numbers(pushed(clip[kept], kept).summary())


def test_repeated_frames_are_skipped(beads):
    found = rt_ddm.analyze(np.repeat(beads[:300], 2, axis=0), frame_interval=0.5).summary()
    assert "duplicate_frames" in codes(found)
    assert near(found["diffusion"], 0.5)


@pytest.mark.parametrize(("ceiling", "dtype"), [(255, "u1"), (4095, "u2"), (65535, "u2")])
def test_saturation(clip, clip_summary, ceiling, dtype):
    bright = np.minimum(clip * (ceiling / np.quantile(clip, 0.97)), ceiling).astype(dtype)
    assert "saturated" in codes(rt_ddm.analyze(bright).summary()) - codes(clip_summary)


def test_a_refused_frame_changes_nothing(clip, clip_summary):
    analyzer = rt_ddm.Analyzer()
    for count, frame in enumerate(clip):
        analyzer.push(frame)
        if count == 50:
            with pytest.raises(ValueError, match=r"\(32, 64\).*\(64, 64\)"):
                analyzer.push(frame[:32])
            for wrong in ((frame[0],), ("text",), (frame, 1.5), (frame, 51, "noon")):
                with pytest.raises(rt_ddm.InputError):
                    analyzer.push(*wrong)
    assert numbers(analyzer.estimate().summary()) == numbers(clip_summary)


@pytest.mark.parametrize("shape", [(15, 64), (16, 8193)])
def test_impossible_sizes_are_refused_at_once(shape):
    with pytest.raises(ValueError, match=r"--roi.*--bin"):
        rt_ddm.Analyzer().push(np.zeros(shape, np.uint8))


def test_history_must_fit_in_memory(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"available": 10**9}))
    with pytest.raises(ValueError, match=r"GB.*--roi.*--bin"):
        rt_ddm.Analyzer(backend="cpu").push(np.zeros((4096, 4096), np.uint8))
