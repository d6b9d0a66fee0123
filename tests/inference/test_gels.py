"""Stiff samples, and samples that change during the run."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import rt_ddm
from public_samples import VIDEOS
from rigs.checks import UNITS, codes, holds_at, near, numbers, simulated, wait_for
from rt_ddm.inference.msd.transport import power_weights
from rt_ddm.results.export import tables
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.simulator.motion import Brownian, Setting

THERMAL = 1.380649e-5 * 298.15


@pytest.mark.parametrize(
    ("name", "plateau", "frames", "widest"),
    [("stiff-faint", 0.01, 2000, 2.0), ("stiff-soft", 0.4, 600, 1.5), ("stiff-dusty", 0.1, 600, 1.5)],
)
def test_a_stiff_gel_gives_its_plateau_and_its_modulus(name, plateau, frames, widest):
    data = simulated(name, frames, temperature="25C", radius=1).dataset
    at, slow = data.sel(lag_time=24), data.sel(frequency=1 / 24, method="nearest")
    assert at["msd_low"] < plateau < at["msd_high"] < widest * at["msd_low"]
    assert slow["storage_modulus"] == pytest.approx(2 * THERMAL / (3 * np.pi * plateau), rel=0.2)


@pytest.mark.parametrize("name", ["bleaching", "flickering", "defocusing", "creeping", "humming"])
def test_still_particles_get_no_msd_whatever_the_microscope_does(name):
    summary = simulated(name, 400, changes={"motion": Brownian(0.0)}).summary()
    assert (summary["msd"]["value"], summary["diffusion"]) == ([], None)
    assert summary["trust"]["level"] == "unusable" or codes(summary) & {"directed", "oscillating"}  # The stage does.


def test_a_slow_weak_sample_finds_its_d():
    assert near(simulated("nanoparticles-slow", 1500).summary()["diffusion"], 0.004)


def test_a_swapped_sample_converges_on_the_new_one():
    result = simulated("swapped", 3000, changes={"earlier": (Brownian(0.5), 300)}, precision=0.05)
    summary = result.summary()
    assert (summary["state"], 300 <= summary["frames"]["first_used"] < 380) == ("converged", True)
    assert f"from frame {summary['frames']['first_used']}" in summary["trust"]["message"]
    assert near(summary["diffusion"], 0.375)
    assert result.dataset["time"][0] < 300


def test_a_settling_sample_converges_on_its_settled_d():
    summary = simulated("settling", 6000, precision=0.05).summary()
    assert (summary["state"], summary["frames"]["first_used"] > 1000) == ("converged", True)
    assert near(summary["diffusion"], 0.245)


def test_start_and_end_choose_the_frames(beads):
    part = rt_ddm.analyze(beads, start="4s", end=500, fps=50).summary()
    assert part["frames"] == {"analyzed": 300, "dropped": 0, "first_used": 200}
    assert numbers(part) == numbers(rt_ddm.analyze(beads[200:500], fps=50).summary())
    rt_ddm.analyze(beads[:512], fps=50).save("run.nc")
    later = rt_ddm.analyze("run.nc", start=200).summary()
    assert (later["frames"]["first_used"], near(part["diffusion"], later["diffusion"]["value"])) == (200, True)
    for options, advice in (
        ({"start": "4s"}, "Add --fps"),
        ({"start": 9, "end": 9}, "not after"),
        ({"start": 50}, "--start"),
    ):
        with pytest.raises(rt_ddm.InputError, match=advice):
            rt_ddm.analyze(beads[:20], **options)


def test_each_stretch_of_a_gelation_and_its_gel_time():
    motion, probe = Setting(1500), {"temperature": "25C", "radius": 1}
    result = simulated("setting", 1800, changes={"motion": motion}, segment=150, **probe)
    data, summary = result.dataset, result.summary()
    assert data["msd_over_time"].dims == ("segment_time", "lag_time")
    np.testing.assert_allclose(data["segment_time"], 75 + 150 * np.arange(12))
    early = data.sel(lag_time=slice(1, 10))
    truth = np.array([motion.msd_at(time, early["lag_time"].values) for time in early["segment_time"].values])
    assert holds_at({part: early[f"msd_over_time_{part}"] for part in ("low", "high")}, truth).mean() > 0.8
    lags = early["lag_time"].values
    assert near(
        summary["gel_time"], brentq(lambda t: power_weights(lags) @ np.log(motion.msd_at(t, lags)) - 0.5, 0, 1500)
    )
    assert (summary["state"], summary["frames"]["first_used"]) == ("ended", 1650)
    assert len(tables(result)["msd_over_time"].rows) > 100

    correlation = data["two_time"].isel(q_two_time=1).values
    assert correlation[5, 15] < 0.5 < correlation[-15, -5]
    result.save("run.nc")
    again = rt_ddm.analyze("run.nc", radius=2).dataset
    np.testing.assert_allclose(again["msd_over_time"], data["msd_over_time"])
    np.testing.assert_allclose(again["storage_modulus_over_time"], data["storage_modulus_over_time"] / 2)


def test_a_last_stretch_without_an_answer_leaves_the_earlier_ones_usable(beads):
    still = np.random.default_rng(0).normal(beads[299], 18, (150, 128, 128))
    summary = rt_ddm.analyze([*beads[:300], *still], segment=150, **UNITS).summary()
    assert summary["trust"]["level"] == "caution" and "the last stretch has no MSD" in summary["trust"]["message"]


def test_the_two_time_map_of_diffusion_is_its_isf(beads):
    data = rt_ddm.analyze(beads[:150], **UNITS).dataset["two_time"].sel(q_two_time=0.5, method="nearest")
    assert np.diagonal(data, 4).mean() == pytest.approx(np.exp(-0.5 * 4 * float(data.q_two_time) ** 2), abs=0.08)


def test_stop_on_steady_waits_for_the_change_to_end():
    summary = simulated("settling", 6000, segment=200, stop_on="steady").summary()
    assert (summary["state"], 1400 < summary["frames"]["analyzed"] < 4000) == ("converged", True)


def test_a_killed_run_keeps_its_closed_stretches(start):
    live = start(
        "live",
        "sim:setting,size=96",
        "--segment",
        100,
        "--speed",
        4,
        "--no-dashboard",
        "--port",
        0,
        "--output",
        "run.nc",
    )
    seen = wait_for(lambda: (count := live.status()["frames"]["analyzed"]) > 450 and Path("run.nc").exists() and count)
    live.process.kill()
    live.finish(-9)
    assert rt_ddm.load("run.nc").dataset["msd_over_time"].sel(lag_time=0.02).count() >= seen // 100 - 1


def test_a_real_video_is_cut_only_where_it_is_spliced(public_data):
    with open_source(public_data / VIDEOS["confocal"].path, SourceOptions()) as source:
        frames = [frame.pixels.copy() for frame in source.frames()]
    whole, spliced = (rt_ddm.analyze(movie).summary() for movie in (frames, frames[:400] + frames[400::3]))
    assert (whole["frames"]["first_used"], "nonstationary" in codes(whole)) == (0, False)
    assert 390 < spliced["frames"]["first_used"] < 450
    assert spliced["diffusion"]["value"] / whole["diffusion"]["value"] == pytest.approx(3, rel=0.12)
