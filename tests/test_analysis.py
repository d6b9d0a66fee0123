import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import rt_ddm
from rigs.checks import codes, near, numbers
from rt_ddm.options.keywords import OPTION_NAMES
from rt_ddm.options.settings import Settings
from rt_ddm.results.export import Table, csv_bytes, tables


@pytest.fixture(scope="module")
def converged(beads):
    return rt_ddm.analyze(beads, pixel_size=0.2, frame_interval=0.02, precision=0.05)


def test_beads_converge_on_the_truth_without_warnings(converged):
    summary = converged.summary()
    assert (summary["state"], summary["warnings"]) == ("converged", [])
    assert summary["units"] == {"length": "um", "time": "s"}
    assert summary["trust"]["level"] == "good"
    assert near(summary["diffusion"], 1.0)
    assert near(summary["exponent"], 1.0)
    np.testing.assert_allclose(summary["msd"]["value"][:8], 4 * np.array(summary["msd"]["lag_time"][:8]), rtol=0.06)
    assert all("units" in variable.attrs for variable in converged.dataset.variables.values())


def test_asking_changes_neither_the_stop_nor_the_numbers(beads, converged):
    analyzer, reused = rt_ddm.Analyzer(pixel_size=0.2, frame_interval=0.02, precision="5%"), beads[0].copy()
    for number, frame in enumerate(beads):
        reused[:] = frame
        analyzer.push(reused, index=number)
        if analyzer.converged:
            break
        if number % 97 == 0:
            assert analyzer.estimate().summary()["state"] == "running"
    assert analyzer.estimate().summary() == converged.summary()


def test_an_iterable_is_consumed_only_up_to_the_stop(beads, converged):
    frames = iter(beads)
    rt_ddm.analyze(frames, precision=0.05)
    assert len(list(frames)) == len(beads) - converged.summary()["frames"]["analyzed"]


def test_a_fit_gives_the_callers_blas_threads_back(clip):
    rt_ddm.analyze(clip[:2])  # loads both BLAS libraries
    with threadpool_limits(2, "blas"):
        assert "isf" in rt_ddm.analyze(clip).dataset
        assert {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"} == {2}


def test_forecast_is_near_the_stop(beads, converged):
    forecast = rt_ddm.analyze(beads[:250], precision=0.05).summary()["convergence"]["frames_needed"]
    assert 0.4 < forecast / converged.summary()["frames"]["analyzed"] < 2.5


def test_watching_longer_lags_takes_longer(beads):
    short, long = (rt_ddm.analyze(beads, precision=0.15, watch_until=lag).summary() for lag in (4, 24))
    assert (short["state"], long["state"]) == ("converged", "converged")
    assert short["frames"]["analyzed"] < 480 <= long["frames"]["analyzed"]


@pytest.mark.parametrize("count", [0, 1, 2, 9, 12, 20])
def test_few_frames_give_strict_json_and_a_file(clip, count):
    analyzer = rt_ddm.Analyzer()
    for frame in clip[:count]:
        analyzer.push(frame)
    result = analyzer.estimate()
    result.save("few.nc")
    assert rt_ddm.load("few.nc").summary() == json.loads(json.dumps(result.summary(), allow_nan=False))
    assert result.summary()["units"] == {"length": "px", "time": "frame"}
    assert "uncalibrated" in codes(result.summary())


@settings(max_examples=25)
@given(
    st.integers(0, 10**6), st.integers(16, 40), st.integers(2, 60), st.sampled_from([1e-6, 1.0, 1e6]), st.floats(0, 1)
)
def test_any_small_movie_gives_a_sound_summary(seed, side, count, scale, memory):
    steps = np.random.default_rng(seed).standard_normal((count, side, side))
    result = rt_ddm.analyze(scale * (memory * np.cumsum(steps, axis=0) + (1 - memory) * steps))
    msd = json.loads(json.dumps(result.summary(), allow_nan=False))["msd"]
    assert all(0 < low <= value <= high for low, value, high in zip(msd["low"], msd["value"], msd["high"], strict=True))
    assert result.dataset["structure_function"].size


def test_a_saved_run_opens_whole_and_can_be_analysed_again(converged):
    converged.save("run.nc")
    loaded = rt_ddm.load("run.nc")
    assert loaded.summary() == converged.summary()
    assert loaded.dataset.identical(converged.dataset)
    assert numbers(rt_ddm.analyze("run.nc").summary()) == numbers(converged.summary())
    rescaled = rt_ddm.analyze("run.nc", pixel_size=0.4).summary()["diffusion"]["value"]
    assert rescaled == pytest.approx(4 * converged.summary()["diffusion"]["value"])
    with pytest.raises(ValueError, match="--bin acts on frames"):
        rt_ddm.analyze("run.nc", bin=2)


def test_files_that_are_no_result_or_too_new_are_refused(converged):
    Path("text.nc").write_text("text")
    converged.save("new.nc")
    with h5py.File("new.nc", "r+") as file:
        file.attrs["format_version"] = 99
    for name, cause in (("text.nc", "not an rt-ddm result"), ("new.nc", "Upgrade"), ("none.nc", "no file")):
        with pytest.raises(ValueError, match=cause):
            rt_ddm.load(name)


@pytest.mark.parametrize(
    ("option", "text", "value"),
    [
        ("pixel_size", "97nm", 0.097),
        ("pixel_size", "0,35", 0.35),
        ("pixel_size", "0.35 µm", 0.35),
        ("frame_interval", "43ms", 0.043),
        ("frame_interval", "1001/24000", 1001 / 24000),
        ("precision", "5%", 0.05),
        ("temperature", "25C", 298.15),
        ("temperature", "298K", 298),
    ],
)
def test_quantities_as_people_write_them(option, text, value):
    assert getattr(Settings().with_options(**{option: text}), option) == pytest.approx(value)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"temperature": 25}, "ambiguous"),
        ({"pixel_size": 0}, "above zero"),
        ({"pixel_size": "3 s"}, "not a unit"),
        ({"fps": float("nan")}, "not a number"),
        ({"precision": 5}, "5% or 0.05"),
        ({"pixelsize": 1}, "Did you mean 'pixel_size'"),
        ({"fps": 1, "frame_interval": 1}, "only one"),
        ({"radius": 1}, "--temperature"),
        ({"stop_on": "radius"}, "--viscosity"),
        ({"model": lambda q, t, tau: t}, "starting value"),
    ],
)
def test_bad_options_say_what_to_do(options, advice):
    with pytest.raises(rt_ddm.InputError, match=advice):
        rt_ddm.Analyzer(**options)


@given(st.sampled_from(OPTION_NAMES), st.text(max_size=8) | st.floats() | st.integers() | st.booleans())
def test_any_option_is_refused_or_can_be_stored(name, value):
    try:
        accepted = Settings().with_options(**{name: value})
    except rt_ddm.InputError:
        return
    assert Settings().with_options(**json.loads(json.dumps(accepted.as_json(), allow_nan=False))) == accepted


def test_tables_are_tidy_and_text_stays_text(converged):
    found = tables(converged)
    assert found["msd"].header == ["lag_time (s)", "msd (um^2)", "msd_low (um^2)", "msd_high (um^2)"]
    assert [row[1] for row in found["msd"].rows] == converged.summary()["msd"]["value"]
    assert found["isf"].header[:3] == ["lag_time (s)", "q (1/um)", "isf (1)"]
    written = csv_bytes(Table(["name", "D"], [["=1+1", -0.5], ["é; x", None]]), decimal_comma=True)
    assert written.decode("utf-8") == '\ufeffname;D\r\n\'=1+1;-0,5\r\n"é; x";\r\n'
