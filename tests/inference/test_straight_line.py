"""D from one fit of all lags: sharper than the free MSD's slope, and used only where the MSD is a straight line."""

import numpy as np
import pytest

from rigs.checks import codes, near, simulated
from rt_ddm.inference.model.effects.exposure import blur_term
from rt_ddm.inference.msd import diffusion


def width(interval):
    return interval["high"] - interval["low"]


def with_and_without_the_line(monkeypatch, *arguments, **options):
    line = simulated(*arguments, **options).summary()["diffusion"]
    monkeypatch.setattr(diffusion, "_straight_line", lambda *_: None)
    return line, simulated(*arguments, **options).summary()["diffusion"]


@pytest.mark.parametrize("y", [0.05, 0.5, 3.0])
def test_the_blur_term_is_that_of_a_decay_averaged_over_two_exposures(y):
    instants = (np.arange(2000) + 0.5) / 2000
    apart = np.subtract.outer(instants, instants)
    isf = np.exp(-y * (2 + apart)).mean() / np.exp(-y * np.abs(apart)).mean()
    assert blur_term(np.array(y)) == pytest.approx(np.log(isf) + y * (2 - 1 / 3), abs=1e-6)


def test_a_fast_sample_gains_from_the_line(monkeypatch):
    line, slope = with_and_without_the_line(monkeypatch, "nanoparticles-fast", 400, exposure=1e-3)
    assert near(line, 8) and width(line) < 0.8 * width(slope)


def test_a_curve_that_falls_short_by_chance_is_not_called_subdiffusive():
    summary = simulated("nanoparticles-fast", 400, seed=29).summary()
    msd, exponent = summary["msd"], summary["exponent"]
    assert exponent["value"] < 0.75 and 0.9 < exponent["high"] < 1.2
    assert summary["diffusion"]["value"] == pytest.approx(8, rel=0.1)
    assert 1 < msd["high"][-1] / (32 * msd["lag_time"][-1]) < 2
    assert "not_diffusive" not in codes(summary)


def test_a_curved_msd_keeps_its_slope(monkeypatch):
    line, slope = with_and_without_the_line(monkeypatch, "trapped", 400)
    assert width(slope) > 0 and line == slope


def test_a_known_exposure_takes_the_unknown_ones_place_in_the_budget():
    unknown, known = (simulated("nanoparticles-fast", 600, **given).summary() for given in ({}, {"exposure": 1e-3}))
    assert near(unknown["diffusion"], 8) and near(known["diffusion"], 8)
    assert "exposure" in [term["name"] for term in unknown["budget"]]
    assert {term["name"] for term in known["budget"]} & {"exposure", "given_exposure"} == {"given_exposure"}


@pytest.mark.parametrize(("name", "exposure"), [("nanoparticles", 0.2), ("blurred", 0.8)])
def test_an_exposure_that_is_a_little_off_does_not_move_d(name, exposure):
    unknown, wrong = (simulated(name, 400, **given).summary()["diffusion"] for given in ({}, {"exposure": exposure}))
    assert wrong["value"] == pytest.approx(unknown["value"], rel=0.005)


@pytest.mark.parametrize(("name", "exposure"), [("beads", 1.0), ("blurred", 1e-3)])
def test_a_wrong_exposure_is_overruled_by_the_data(name, exposure):
    assert near(simulated(name, 400, exposure=exposure).summary()["diffusion"], 0.5)
