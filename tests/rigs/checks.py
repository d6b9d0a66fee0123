"""Questions that many tests ask of a summary."""

import time
from dataclasses import replace

import numpy as np

import rt_ddm
from rt_ddm.sources.simulator.scenarios import SCENARIOS

UNITS = {"pixel_size": 1, "frame_interval": 1}


def simulated(name, frames, seed=1, changes=None, **options):
    scenario = replace(SCENARIOS[name], frames=frames, **(changes or {}))
    return rt_ddm.analyze(scenario.movie(seed), **UNITS | options)


def holds_at(band, truth):
    return (np.array(band["low"]) <= truth) & (truth <= np.array(band["high"]))


def codes(summary):
    return {warning["code"] for warning in summary["warnings"]}


def message(summary, code):
    return next(warning["message"] for warning in summary["warnings"] if warning["code"] == code)


def numbers(summary):
    return {key: summary[key] for key in ("msd", "diffusion", "exponent", "drift", "noise_floor")}


def near(interval, truth, widest=0.25):
    """Within one and a half 95% half-widths, which one seed in 300 misses by chance.

    The half-width must be under `widest` of the truth, or of 1 for a truth of zero, so that no wider interval passes.
    """
    half_width = (interval["high"] - interval["low"]) / 2
    return abs(interval["value"] - truth) < 1.5 * half_width < 1.5 * widest * (abs(truth) or 1)


def assert_budget_adds_up(summary, interval):
    sides = np.array([[term["low"], term["high"]] for term in summary["budget"]])
    reach = np.array([interval["value"] - interval["low"], interval["high"] - interval["value"]])
    np.testing.assert_allclose(np.linalg.norm(sides, axis=0), reach / abs(interval["value"]), rtol=1e-6)
    assert np.all(sides >= 0) and np.all(np.diff(np.hypot(*sides.T)) <= 0)
    assert [term["name"] for term in summary["budget"]].count("sampling") == 1


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def pushed(frames, indices=None, timestamps=None, **options):
    analyzer = rt_ddm.Analyzer(**options)
    for i, frame in enumerate(frames):
        analyzer.push(frame, None if indices is None else indices[i], None if timestamps is None else timestamps[i])
    return analyzer.estimate()
