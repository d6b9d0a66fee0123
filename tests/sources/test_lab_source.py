"""`sim:lab` as a source, and how the benchmark judges an answer."""

import numpy as np
import pytest

from lab_outcomes import Verdict, judge
from rt_ddm.data.optics import IMAGING, Optics
from rt_ddm.errors import InputError
from rt_ddm.sources.base import SourceOptions
from rt_ddm.sources.opening import open_source
from rt_ddm.sources.simulator.lab.population import draw_lab
from rt_ddm.sources.simulator.source import SimulatedSource


def movie(changes):
    return np.array([frame.pixels for frame in SimulatedSource(f"lab,size=32,frames=3,{changes}").frames()])


@pytest.mark.parametrize("seed", [3, 8], ids=["spheres", "haze"])
def test_a_seed_gives_the_same_frames_every_time(seed):
    first = movie(f"seed={seed}")
    assert first.shape == (3, 32, 32)
    assert np.array_equal(first, movie(f"seed={seed},optics=1"))
    assert not np.array_equal(first[0], first[1])


def test_the_population_has_every_kind_of_imaging():
    assert {draw_lab(seed).optics.imaging for seed in range(60)} == set(IMAGING)


def test_a_lab_states_its_optics_only_when_asked():
    source = SimulatedSource("lab,seed=3")
    optics = source.truth()["optics"]
    assert source.metadata.frame_count == 1500
    assert source.metadata.exposure is None
    assert source.metadata.optics == Optics()
    assert SimulatedSource("lab,seed=3,optics=1").metadata.optics == Optics(optics["aperture"], optics["imaging"])


@pytest.mark.parametrize(
    ("description", "message"),
    [("lab,size=1024", "16 to 512"), ("lab,soft=2", "soft=1"), ("beads,soft=1", "not a change"), ("labs", ", lab")],
)
def test_what_a_lab_cannot_do_is_refused(description, message):
    with pytest.raises(InputError, match=message):
        SimulatedSource(description)


def test_a_lab_is_written_with_its_calibration_and_its_truth(cli):
    truth = cli("simulate", "lab,soft=1", "--seed", 3, "--size", 32, "--frames", 20, "--output", "lab.tif", "--json")
    lab = draw_lab(3, soft=True)
    assert truth["material"] == lab.sample.material.name != "liquid"
    assert truth["exposure"] == lab.camera.exposure
    with open_source("lab.tif", SourceOptions()) as written:
        assert written.metadata.pixel_size == pytest.approx(lab.pixel_size, rel=1e-4)
        assert written.metadata.frame_interval == pytest.approx(lab.frame_interval)
        assert written.metadata.exposure is None


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize(
    ("ratio", "half_width", "trust", "verdict"),
    [
        (1.03, 0.05, "good", Verdict.RIGHT),
        (1.03, 0.2, "good", Verdict.VAGUE),
        (1.1, 0.05, "caution", Verdict.WRONG),
        (1.1, 0.05, "unusable", Verdict.REFUSED),
    ],
)
def test_an_answer_is_judged_by_its_interval(soft, ratio, half_width, trust, verdict):
    def interval(truth):
        return {"value": ratio * truth, "low": (ratio - half_width) * truth, "high": (ratio + half_width) * truth}

    lab = draw_lab(0, soft=soft)
    lag_time = lab.frame_interval * np.array([1, 8, 64])
    summary = {
        "trust": {"level": trust},
        "diffusion": None if soft else interval(lab.sample.material.diffusion),
        "msd": {"lag_time": list(lag_time), **interval(lab.msd(lag_time, with_drift=False))},
    }
    assert judge(lab, summary).verdict == verdict
