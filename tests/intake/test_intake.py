"""Frames and times as they really come."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rt_ddm
from rigs.checks import codes, message, near, numbers
from rt_ddm.data.frames import Frame
from rt_ddm.intake.clock import Clock


def pushed(frames, indices=None, timestamps=None, **options):
    analyzer = rt_ddm.Analyzer(**options)
    for i, frame in enumerate(frames):
        analyzer.push(frame, None if indices is None else indices[i], None if timestamps is None else timestamps[i])
    return analyzer.estimate()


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


def test_lost_frames_are_counted_and_bias_nothing(beads):
    kept = np.random.default_rng(0).random(600) > 0.1
    kept[[0, -1]], kept[200:230] = True, False
    found = pushed(beads[:600][kept], np.flatnonzero(kept)).summary()
    assert found["frames"] == {"analyzed": kept.sum(), "dropped": (~kept).sum(), "first_used": 0}
    assert near(found["diffusion"], 0.5)


@pytest.mark.parametrize("first", [0, 1])
def test_every_second_frame(beads, first):
    result = pushed(beads[first:600:2], range(first, 600, 2))
    lags = result.dataset["lag_time"].values
    assert np.all(lags % 2 == 0)
    assert lags.max() >= 256
    assert near(result.summary()["diffusion"], 0.5)


@pytest.mark.parametrize(
    "indices", [[*range(65500, 65536), *range(1, 85)], [*range(65500, 65536), *range(84)], range(40000, 40120)]
)
def test_wrapping_numbers_lose_nothing(clip, clip_summary, indices):
    found = pushed(clip, indices).summary()
    assert (found["frames"], numbers(found)) == (clip_summary["frames"], numbers(clip_summary))


def test_no_pair_spans_a_restart(clip):
    indices = np.r_[0:70, 0:50]
    result = pushed(clip, indices, indices * 0.1)
    assert result.summary()["frames"]["dropped"] == 0
    assert result.dataset["pairs"].values[:3].tolist() == [118, 116, 114]


def test_gaps_are_inferred_from_timestamps(clip):
    kept = np.delete(np.arange(120), [20, 50, 51, 52, 90])
    jitter = np.random.default_rng(0).normal(0, 1e-4, kept.size)
    found = pushed(clip[kept], timestamps=kept * 0.02 + jitter, frame_interval=0.02).summary()
    assert found["frames"]["dropped"] == 5
    assert numbers(found) == numbers(pushed(clip[kept], kept, frame_interval=0.02).summary())


@pytest.mark.parametrize(
    ("times", "why"), [(np.ones(120), "same"), (np.full(120, np.nan), "not numbers"), (-np.arange(120.0), "backwards")]
)
def test_useless_timestamps_are_ignored(clip, clip_summary, times, why):
    found = pushed(clip, timestamps=times).summary()
    assert why in message(found, "irregular_timing")
    assert numbers(found) == numbers(clip_summary)


@pytest.mark.parametrize("nominal", [0.01, 0.1])
def test_timestamps_win_over_the_nominal_rate(clip, nominal):
    found = pushed(clip, timestamps=np.arange(120) * 0.04, frame_interval=nominal).summary()
    assert found["frame_interval"] == pytest.approx(0.04)
    assert "calibration_conflict" in codes(found)
    assert found["frames"]["dropped"] == 0


@given(st.lists(st.tuples(st.none() | st.integers(-5, 2**33), st.none() | st.floats(width=32)), max_size=60))
def test_the_clock_always_moves_forward(places):
    clock, last = Clock(), -1
    for number, timestamp in places:
        index, _ = clock.place(Frame(None, number, timestamp), 0.1)
        assert index > last
        last = index
    assert clock.dropped >= 0
    assert clock.interval is None or clock.interval > 0
    assert clock.jitter >= 0
