"""Results cross to other processes, as in a process pool or on a cluster."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import rt_ddm
from rigs.checks import numbers


def through_a_pickle(result):
    return pickle.loads(pickle.dumps(result))


def loaded(beads):
    rt_ddm.analyze(beads[:100], tiles=64).save("first.nc")
    return rt_ddm.load("first.nc")


def from_a_structure_function(beads):
    data = rt_ddm.analyze(beads[:100]).dataset
    return rt_ddm.analyze_structure_function(data["structure_function"], data["q"], data["lag_time"])


def own_model():
    return lambda q, t, tau=5.0: np.exp(-t / tau)


WITH_SUMS = {
    "plain": lambda beads: rt_ddm.analyze(beads[:100]),
    "no frames": lambda _: rt_ddm.Analyzer().estimate(),
    "stretches": lambda beads: rt_ddm.analyze(beads[:120], segment=60),
    "map and own model": lambda beads: rt_ddm.analyze(beads[:100], tiles=64, model=own_model()),
    "loaded": loaded,
}
WITHOUT_SUMS = {
    "combined": lambda beads: rt_ddm.combine([rt_ddm.analyze(beads[:100]), rt_ddm.analyze(beads[100:200])]),
    "structure function": from_a_structure_function,
}


@pytest.mark.parametrize("kind", WITH_SUMS | WITHOUT_SUMS)
def test_a_copy_has_the_same_numbers_and_saves_and_refits_alike(beads, kind):
    result = (WITH_SUMS | WITHOUT_SUMS)[kind](beads)
    copies = [through_a_pickle(result), copy.deepcopy(result), through_a_pickle(through_a_pickle(result))]
    result.save("original.nc")
    for twin in copies:
        assert twin.summary() == result.summary()
        assert twin.dataset.identical(result.dataset)
        twin.save("twin.nc")
        assert rt_ddm.load("twin.nc").summary() == result.summary()
    if kind in WITH_SUMS:
        refit, expected = rt_ddm.analyze("twin.nc"), rt_ddm.analyze("original.nc")
        assert numbers(refit.summary()) == numbers(expected.summary())
        assert refit.dataset.identical(expected.dataset)


def test_a_deep_copy_keeps_added_attributes_and_shares_none(clip):
    result = rt_ddm.analyze(clip[:20])
    result.dataset.attrs["operator"] = "first"
    twin = copy.deepcopy(result)
    result.dataset.attrs["operator"] = "second"
    assert twin.dataset.attrs["operator"] == "first"


def test_a_refused_frame_brings_its_result_from_another_process(clip):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        error = pool.submit(rt_ddm.analyze, [*clip[:5], clip[5, :32]]).exception()
    assert isinstance(error, rt_ddm.InputError)
    assert error.result.summary()["frames"]["analyzed"] == 5
    assert str(error) in error.result.summary()["reason"]
