from dataclasses import fields
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rt_ddm
from rigs import reference
from rigs.batches import batch_of
from rt_ddm.backends.choice import choose_backend
from rt_ddm.correlator.correlator import Correlator
from rt_ddm.correlator.ladder import DEPTH, LAGS, LEVELS, Ladder
from rt_ddm.data.geometry import Geometry


def noise(count, shape, seed=0):
    return np.random.default_rng(seed).integers(0, 4000, (count, *shape), np.uint16)


def sums_of(frames, geometry, asked_at=()):
    backend = choose_backend("cpu")
    correlator, batch = Correlator(geometry, backend), batch_of(backend, frames)
    for first, end in pairwise(sorted({0, *asked_at, len(frames)})):
        correlator.add(batch[first:end])
        (sums,) = correlator.sums()
    return sums


@pytest.mark.parametrize("lost", [(), (3, 4, 17, 64, 101, *range(130, 140))])
def test_structure_function_equals_plain_numpy(beads, lost):
    frames = {number: frame[:48, :60] for number, frame in enumerate(beads[:200]) if number not in lost}
    analyzer = rt_ddm.Analyzer(window="none")
    for number, frame in frames.items():
        analyzer.push(frame, index=number)
    measured = analyzer.estimate().dataset["structure_function"]
    assert measured.dims == ("lag_time", "q")
    assert measured.lag_time.max() == 192
    expected = reference.structure_function(frames, measured.lag_time.values.astype(int))
    np.testing.assert_allclose(measured, expected, rtol=1e-5)


@settings(max_examples=30)
@given(st.integers(16, 130), st.integers(16, 130))
def test_any_frame_size_equals_plain_numpy(height, width):
    frames = noise(3, (height, width))
    measured = sums_of(frames, Geometry.of((height, width), "none")).structure_function
    np.testing.assert_allclose(measured, reference.structure_function(dict(enumerate(frames)), [1, 2]), rtol=1e-5)


def test_white_noise_gives_twice_its_variance_through_the_window():
    frames = np.random.default_rng(1).normal(500, 3, (100, 96, 128))
    assert sums_of(frames, Geometry.of((96, 128), "tukey")).structure_function[:5, 20:].mean() == pytest.approx(
        18, 0.01
    )


def test_q_max_keeps_the_same_low_rings():
    frames = noise(20, (128, 128))
    whole, pruned = (sums_of(frames, Geometry.of((128, 128), "tukey", q_max)) for q_max in (None, 1.0))
    assert pruned.geometry.rings == 20
    np.testing.assert_array_equal(pruned.differences, whole.differences[..., :20])


@settings(max_examples=10)
@given(st.sets(st.integers(0, 149), max_size=20))
def test_sums_do_not_depend_on_when_they_are_asked_for(asked_at):
    frames, geometry = noise(150, (24, 24)), Geometry.of((24, 24), "tukey")
    plain, interrupted = sums_of(frames, geometry), sums_of(frames, geometry, asked_at)
    for field in fields(plain):
        np.testing.assert_array_equal(getattr(plain, field.name), getattr(interrupted, field.name))


def pairs_one_by_one(indices):
    """The ladder's rule, for one frame and one level at a time."""
    levels = [[] for _ in range(LEVELS)]
    for index in indices:
        for level, kept in enumerate(levels):
            if kept and (index - kept[-1]) % 2**level and index - kept[-1] <= DEPTH * 2**level:
                continue
            kept.append(index)
            lags = [lag for lag in LAGS.tolist() if reference.spacing(lag) == 2**level]
            yield from ((index, lag) for lag in lags if index - lag in kept[-DEPTH - 1 :])


@given(st.lists(st.sampled_from([1, 1, 1, 2, 2, 3, 7, 40, 333]), min_size=1, max_size=300), st.integers(1, 70))
def test_a_batch_gets_the_pairs_that_its_frames_would_one_by_one(steps, batch):
    indices, ladder, found = np.cumsum(steps), Ladder(), []
    for first in range(0, len(indices), batch):
        held = {*ladder.slots.tolist(), *indices[first : first + batch].tolist()}
        pairs = ladder.admit(indices[first : first + batch], slots=indices[first : first + batch])
        np.testing.assert_array_equal(pairs.later_slot - pairs.earlier_slot, LAGS[pairs.rung])
        assert held >= set(pairs.earlier_slot.tolist()) and ladder.slots.size <= DEPTH * LEVELS
        found += zip(pairs.frame.tolist(), LAGS[pairs.rung].tolist(), strict=True)
    assert found == list(pairs_one_by_one(indices.tolist()))
