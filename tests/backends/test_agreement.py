"""Whole runs give the same on every back end, and wherever their batches end."""

from functools import cache

import numpy as np
import pytest

import rt_ddm
from rigs.odd_runs import RUNS, movie, outcome_of

on_the_cpu = cache(lambda name: outcome_of(name, "cpu"))
OTHERS = ["numpy", "emulated", pytest.param("real", marks=pytest.mark.gpu)]


def test_the_runs_take_the_paths_that_they_are_named_for():
    faulty = on_the_cpu("faulty")
    assert [faulty[f".log.{count}"] for count in ("masked_pixels", "bad", "duplicates", "torn")] == [1] * 4
    assert on_the_cpu("missing")[".log.missing_pixels"]
    assert on_the_cpu("padded")[".log.padding"] == 1.2
    assert on_the_cpu("colour")[".log.colour_plane"] == 0
    assert len(on_the_cpu("stretches")["due"]) >= 2
    assert ".tiles[3].beat.pairs" in on_the_cpu("tiles")
    assert on_the_cpu("shaking")[".motion.stabilised_from"] == 0
    assert on_the_cpu("flowing")[".followed.velocities"]


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("backend_name", OTHERS, indirect=True)
def test_every_sum_agrees_with_the_compiled_ones(backend_name, name):
    found, expected = outcome_of(name, backend_name), on_the_cpu(name)
    assert found.keys() == expected.keys()
    for path, value in expected.items():
        if path.endswith("brightness_change"):  # It is the square of a difference that is 1e-3 of the brightness.
            np.testing.assert_allclose(found[path], value, atol=1e-4 * value.max(), err_msg=path)
        elif isinstance(value, np.ndarray) or path.endswith("velocities"):
            np.testing.assert_allclose(found[path], value, atol=1e-5 * np.abs(value).max(initial=0), err_msg=path)
        else:
            assert found[path] == value, path


@pytest.mark.parametrize("backend_name", OTHERS, indirect=True)
def test_a_run_stops_at_the_same_frame_with_the_same_answer(backend_name):
    frames = movie(size=64, frames=600)
    found, expected = (rt_ddm.analyze(frames, precision=0.15, backend=name).summary() for name in (backend_name, "cpu"))
    assert (found["state"], found["frames"]) == ("converged", expected["frames"])
    assert found["diffusion"] == pytest.approx(expected["diffusion"], rel=1e-5)


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("share", [0.1, 1.0])
def test_no_bit_depends_on_where_the_batches_end(name, share):
    asked_at = set(np.flatnonzero(np.random.default_rng(0).random(200) < share).tolist())
    np.testing.assert_equal(outcome_of(name, "cpu", asked_at), on_the_cpu(name))
