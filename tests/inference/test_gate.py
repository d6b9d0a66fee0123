"""A fit that is unphysical, has not converged or does not describe the data is never an answer."""

import tempfile
from pathlib import Path

import numpy as np
import pytest

import rt_ddm
from rigs.checks import UNITS, codes, message, simulated
from rigs.hard_movies import hard_movie
from rt_ddm.inference.model import fit, least_squares
from rt_ddm.inference.numerics import solver


def assert_no_answer(summary, code):
    assert (summary["trust"]["level"], summary["diffusion"], summary["msd"]["value"]) == ("unusable", None, [])
    assert summary["budget"] is None
    assert codes(summary) & {"fit_failed", "poor_fit", "undecided", "too_fast", "too_slow", "no_signal"} == {code}


def test_a_fit_that_has_not_converged_is_called_that(clip, monkeypatch):
    monkeypatch.setattr(fit, "minimise", lambda problem, start, limits, *_: solver.minimise(problem, start, limits, 0))
    summary = rt_ddm.analyze(clip).summary()
    assert_no_answer(summary, "fit_failed")
    assert summary["fit"]["converged"] is False


def test_a_singular_matrix_is_not_blamed_on_the_sample(clip, monkeypatch):
    def singular(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(least_squares, "solve", singular)
    summary = rt_ddm.analyze(clip).summary()
    assert_no_answer(summary, "fit_failed")
    assert "says nothing of the sample" in message(summary, "fit_failed")


def test_data_that_no_msd_describes_give_none():
    """Each ring decays in a time of its own, whatever its q."""
    q, lags = np.arange(1, 61) * 0.05, np.unique(np.geomspace(1, 300, 25).round())
    times = np.random.default_rng(0).permutation(np.geomspace(4, 100, q.size))
    summary = rt_ddm.analyze_structure_function(1 - 100 * np.expm1(-((lags[:, None] / times) ** 2)), q, lags).summary()
    assert summary["diffusion"] is None
    assert "there is no MSD" in summary["trust"]["message"]
    assert not codes(summary) & {"too_fast", "too_slow", "no_signal"}


def test_a_mixture_keeps_its_mean_and_its_warning():
    summary = simulated("two-sizes", 400).summary()
    assert summary["diffusion"]["low"] < 0.55 < summary["diffusion"]["high"] < summary["diffusion"]["low"] + 0.45
    assert "mixed_sizes" in codes(summary)
    assert "non_gaussian" in summary["fit"]["effects"]


def test_a_range_of_q_that_holds_no_ring_gives_no_traceback(clip):
    assert rt_ddm.analyze(clip, q_min=100).summary()["diffusion"] is None


@pytest.mark.parametrize("seeds", [range(0, 30), range(30, 60)], ids=str)
def test_no_trusted_msd_of_a_short_still_creeping_or_compressed_movie_misses_by_a_factor_of_two(seeds):
    answered = 0
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            movie, true_msd = hard_movie(seed, Path(folder))
            result = rt_ddm.analyze(movie, **UNITS)
        summary = result.summary()
        assert result.dataset["structure_function"].ndim == 2
        if summary["trust"]["level"] != "unusable" and summary["msd"]["value"]:
            msd = summary["msd"]
            truth = true_msd(msd["lag_time"])
            assert np.all((msd["low"] < 2 * truth) & (truth / 2 < msd["high"])), seed
            answered += bool(np.median(np.divide(msd["high"], msd["low"])) < 3)
    assert answered >= 4  # Refusals and wide bands alone would pass too.
