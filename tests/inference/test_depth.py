"""Three-dimensional samples: the MSD is true at every lag shown, and a true plateau survives."""

from dataclasses import replace

import numpy as np
import pytest

import rt_ddm
from rigs import reference
from rigs.checks import codes, holds_at, message, simulated
from rt_ddm.inference.model.effects.axial import AxialMotion
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.sources.simulator.depth import Slice
from rt_ddm.sources.simulator.imaging import Microscope
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from rt_ddm.sources.simulator.specimens import Spots

THIN = {"imaging": Microscope(Spots(density=0.03, depth=Slice((4, 4))))}


def test_the_axial_factor_is_that_of_a_gaussian_slice():
    rng, width, msd = np.random.default_rng(0), 4.0, np.array([2.0, 40.0, 300.0])
    z = rng.normal(0, width, 400_000)  # weighted by the brightness at the start
    later = z + np.sqrt(msd[:, None] / 2) * rng.standard_normal(z.size)
    overlap = np.exp(-0.5 * (later / width) ** 2).mean(axis=1) / np.exp(-0.5 * (z / width) ** 2).mean()
    model = type("Slice", (dict,), {"msd": Dual(msd)})(q_z_squared=Dual(0.5 / width**2), axial_shape=Dual(1.0))
    np.testing.assert_allclose(np.exp(-AxialMotion().exponent(model).value[0]), overlap, rtol=0.01)


@pytest.mark.parametrize("name", ["slice", "widefield", "nanoparticles"])
def test_no_false_plateau(name):
    held = []
    for seed in (1, 2, 3):
        msd = simulated(name, 700, seed).summary()["msd"]
        held += list(holds_at(msd, 2 * np.array(msd["lag_time"])))
        assert msd["high"][-1] > 0.9 * 2 * msd["lag_time"][-1]
        at = msd["lag_time"].index(16)
        assert msd["high"][at] < 2 * msd["low"][at]
    assert np.mean(held) > 0.8


def test_a_thin_slice_says_why_its_curve_ends_and_all_else_ends_with_it():
    result = simulated("slice", 1000, changes=THIN, temperature="25C", radius=1)
    summary, last = result.summary(), result.summary()["msd"]["lag_time"][-1]
    assert f"by a lag of {last:g} s" in message(summary, "axial")
    assert (summary["trust"]["level"], f"up to {last:g} s" in summary["trust"]["message"]) == ("caution", True)
    assert result.dataset["isf"].dropna("lag_time").lag_time[-1] == last
    assert min(summary["moduli"]["frequency"]) == 1 / last
    assert not any(summary["moduli"]["storage"]["value"])


def test_a_trap_in_a_slice_keeps_its_plateau():
    msd = simulated("trapped-slice", 800).summary()["msd"]
    at = msd["lag_time"].index(128)
    assert 12 / 1.4 < msd["low"][at] < msd["high"][at] < 12 * 1.4


def test_a_slices_structure_function_from_elsewhere_shows_no_plateau():
    movie = np.array(list(replace(SCENARIOS["slice"], frames=600, **THIN).movie(1)), float)
    window, lags = np.outer(*[np.hanning(128)] * 2), np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192])
    spectra = np.fft.fft2((movie - movie.mean(axis=0)) * window).astype(np.complex64)
    rows = [reference.ring_means(np.mean(np.abs(spectra[n:] - spectra[:-n]) ** 2, axis=0), (128, 128)) for n in lags]
    msd = rt_ddm.analyze_structure_function(rows, 2 * np.pi * np.arange(1, 64) / 128, lags).summary()["msd"]
    assert np.all(np.array(msd["high"]) > 0.85 * 2 * np.array(msd["lag_time"]))
    assert msd["lag_time"][-1] >= 8


def test_beating_is_named_and_gives_no_by_products(beads):
    first, second = beads[0].astype(float), beads[800].astype(float)
    phase = 2 * np.pi * np.arange(300)[:, None, None] / 12
    noise = np.random.default_rng(0).normal(0, 10, (300, 128, 128))
    result = rt_ddm.analyze(first * np.cos(phase) + second * np.sin(phase) - 400 * np.sin(phase + 0.8) + 2000 + noise)
    summary = result.summary()
    assert "about 12 frames" in message(summary, "oscillating")
    assert not codes(summary) & {"too_fast", "drift"}
    assert (summary["trust"]["level"], summary["drift"], summary["noise_floor"]) == ("unusable", None, None)
    assert "isf" not in result.dataset
