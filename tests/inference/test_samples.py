"""Samples with known answers: one seed each here, and many in the benchmarks."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

import rt_ddm
from rigs.checks import UNITS, codes, message, near, simulated
from rt_ddm.sources.simulator.motion import Brownian
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from rt_ddm.sources.simulator.specimens import draw_spots


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("blurred", set()),
        ("bleaching", {"bleaching"}),
        ("flickering", {"flicker"}),
        ("smoothed", {"noise_floor_biased"}),
    ],
)
def test_faults_of_the_microscope_do_not_bias_d(name, expected):
    summary = simulated(name, 500).summary()
    assert codes(summary) == expected
    assert summary["diffusion"]["value"] == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("drift", [(0.24, -0.18), (-1.2, 1.0)])
def test_drift_is_measured_and_kept_out_of_d(drift):
    simulated("drifting", 400, changes={"motion": Brownian(1.0, drift)}).save("run.nc")
    kept, removed = (rt_ddm.analyze("run.nc", remove_drift=remove).summary() for remove in (False, True))
    assert codes(kept) == {"drift"}
    assert list(kept["drift"].values()) == pytest.approx(drift, abs=0.1 * np.hypot(*drift))
    assert near(kept["diffusion"], 0.5)
    assert kept["msd"]["value"][3] == pytest.approx(8 + 16 * np.sum(np.square(drift)), rel=0.06)
    assert removed["msd"]["value"][3] == pytest.approx(8, rel=0.08)


@pytest.mark.parametrize(("name", "code"), [("racing", "too_fast"), ("frozen", "no_signal"), ("empty", "no_signal")])
def test_samples_without_an_answer_say_why(name, code):
    summary = simulated(name, 320, precision=0.5, frame_interval=0.02).summary()
    assert (summary["state"], summary["diffusion"], summary["msd"]["value"]) == ("ended", None, [])
    assert codes(summary) == {code}
    assert (summary["trust"]["level"], summary["drift"], summary["noise_floor"]) == ("unusable", None, None)
    assert message(summary, code) in summary["reason"]


def test_gelation_is_seen_and_never_converges():
    result = simulated("gelling", 800, precision=0.05)
    assert result.summary()["state"] == "ended"
    assert "nonstationary" in codes(result.summary())
    over_time = result.dataset["diffusion_over_time"]
    np.testing.assert_allclose(over_time, 0.5 * 4 ** (-over_time.time.values / 1000), rtol=0.2)


def test_trapped_particles_reach_their_plateau():
    summary = simulated("trapped", 500).summary()
    assert codes(summary) == {"not_diffusive"}
    at = summary["msd"]["lag_time"].index(32)
    assert near({key: values[at] for key, values in summary["msd"].items()}, 9)


def test_anisotropy_is_measured():
    assert "times faster along 0 degrees" in message(simulated("anisotropic", 400).summary(), "anisotropic")


def test_passing_dust_does_not_decide_the_result(beads):
    dusty = beads[:600].astype(np.float32)
    for step in range(25):
        draw_spots(dusty[300 + step], np.array([[5.0 * step, 60.0]]), np.array([5.0]), np.array([3000.0]))
    summary = rt_ddm.analyze(dusty, **UNITS).summary()
    assert "left out" in message(summary, "nonstationary")
    assert summary["diffusion"]["value"] == pytest.approx(
        rt_ddm.analyze(beads[:600]).summary()["diffusion"]["value"], 0.02
    )


def test_intervals_hold_the_truth_at_the_stop():
    """With true 95% intervals, 24 runs miss more than four times once in 170 sets of seeds."""
    runs = [simulated("beads", 2000, seed, {"size": 96}, precision=0.1).summary() for seed in range(500, 524)]
    assert {run["state"] for run in runs} == {"converged"}
    value, low, high = np.array([list(run["diffusion"].values()) for run in runs]).T
    assert np.sum((low <= 0.5) & (high >= 0.5)) >= 20
    assert np.mean(high - low) / 2 < 1.6 * 1.96 * value.std(ddof=1)
    assert sum(run["msd"]["low"][3] <= 8 <= run["msd"]["high"][3] for run in runs) >= 20
    assert sum(bool(run["warnings"]) for run in runs) <= 2


def test_isf_band_holds_the_closed_form(beads):
    data = rt_ddm.analyze(beads, **UNITS).dataset[["isf_low", "isf_high"]].dropna("lag_time")
    truth = np.exp(-0.5 * np.outer(data.lag_time, data.q_band**2))
    assert ((data.isf_low <= truth) & (truth <= data.isf_high)).mean() > 0.85
    assert np.median(data.isf_high - data.isf_low) < 0.1


def test_the_papers_method_on_the_papers_kind_of_movie():
    simulated("paper-diffusion", 300, changes={"size": 256}).save("run.nc")
    for amplitude in ("power", "plateau"):
        summary = rt_ddm.analyze("run.nc", method="ddm-uq", amplitude=amplitude).summary()
        lags, value, low, high = (np.array(values[:6]) for values in summary["msd"].values())
        np.testing.assert_allclose(value, 8 * lags, rtol=0.08)
        assert np.all((low < 8 * lags) & (8 * lags < high))
    assert list(summary["noise_floor_estimates"].values()) == pytest.approx([0, 66.7, 66.7, 66.7], rel=0.02)


def test_sharp_spots_bias_the_papers_floor_but_not_the_fitted_one():
    summary = simulated("paper-dense", 150).summary()
    assert "noise_floor_biased" in codes(summary)
    assert summary["noise_floor"] == pytest.approx(66.7, rel=0.02)
    assert summary["noise_floor_estimates"]["highest_q_mean"] > 100


def test_static_background_is_flagged_in_the_papers_method(beads):
    background = np.array(list(replace(SCENARIOS["frozen"], frames=200).movie(0))).mean(axis=0)
    summary = rt_ddm.analyze(beads[:300] + 2 * background, method="ddm-uq").summary()
    assert "--amplitude plateau" in message(summary, "q_dependence")
    assert summary["trust"]["level"] == "unusable"
    assert rt_ddm.analyze(beads[:400] + 2 * background, method="ddm-uq", precision=0.3).summary()["state"] == "ended"


def test_measured_noise_replaces_the_fitted_floor(beads):
    assert rt_ddm.analyze(beads[:200], noise_variance=300).summary()["noise_floor"] == pytest.approx(600, rel=0.03)
    tifffile.imwrite(
        "still.tif", np.array(list(replace(SCENARIOS["smoothed"], motion=Brownian(0), frames=60).movie(1)))
    )
    summary = simulated("smoothed", 400, noise_variance="still.tif").summary()
    assert not summary["warnings"]
    assert summary["msd"]["value"][0] == pytest.approx(2, rel=0.05)


def test_noise_variance_of_d_matches_the_scatter_between_noisy_copies(clip):
    rng = np.random.default_rng(0)
    copies = [
        rt_ddm.analyze(clip[:40] + rng.normal(0, 8, (40, 64, 64)), window="none", noise_variance=64).dataset
        for _ in range(30)
    ]
    scatter = np.var([copy["structure_function"][:3] for copy in copies], axis=0, ddof=1)
    assert np.mean(scatter / copies[0]["structure_function_noise_variance"][:3].values) == pytest.approx(1, abs=0.15)


def test_a_spreading_clump_is_not_taken_for_coloured_noise():
    assert rt_ddm.analyze("sim:paper-clump,seed=10").summary()["noise_floor"] == pytest.approx(200 / 3, rel=0.05)
