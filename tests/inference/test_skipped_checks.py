"""Checks that cannot pass are skipped, and that never changes where a run stops."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rt_ddm
from rigs.checks import codes, simulated
from rt_ddm.inference.model import start
from rt_ddm.inference.stopping.history import CheckHistory
from rt_ddm.inference.stopping.stop_rule import Verdict
from rt_ddm.options.settings import Settings
from rt_ddm.results.refitter import Refitter

MET = Verdict(True, "", 0.01)
VERDICTS = st.just(MET) | st.builds(Verdict, st.just(False), st.just(""), earliest=st.none() | st.floats(0, 1e7))


@given(st.lists(VERDICTS, max_size=40))
def test_a_run_that_fits_every_check_stops_where_one_that_skips_does(verdicts):
    every = skipping = CheckHistory()
    for number, verdict in enumerate(verdicts):
        frames = round(100 * 1.15**number)
        every = every.after(verdict, frames)
        if skipping.counts(frames):
            skipping = skipping.after(verdict, frames)
        assert every.converged_at == skipping.converged_at
        assert skipping.skip_until <= min(3 * frames, frames + 1000)


def test_skipping_saves_fits_and_keeps_the_answer(monkeypatch):
    some = simulated("beads", 2000, precision=0.04)
    monkeypatch.setattr(Refitter, "needs_check", lambda refitter, frames: True)
    every = simulated("beads", 2000, precision=0.04)
    assert some.summary()["state"] == "converged"
    assert all(some.summary()[key] == every.summary()[key] for key in ("frames", "msd", "diffusion"))
    assert some.dataset["check"].size < 0.7 * every.dataset["check"].size


def test_a_change_is_seen_though_the_forecast_is_far_off():
    result = simulated("gelling", 1200, precision=0.005)
    assert "nonstationary" in codes(result.summary())
    assert result.dataset["check"].values[-1] > 700


@pytest.mark.parametrize("scenario", ["beads", "drifting", "maxwell"])
def test_a_refit_that_starts_from_the_last_check_keeps_the_answer(monkeypatch, scenario):
    early, late = (simulated(scenario, frames)._snapshot for frames in (300, 400))
    refitter = Refitter(Settings())
    refitter.check(early)
    afresh = refitter.result(late).dataset
    with monkeypatch.context() as without_a_fresh_start:
        without_a_fresh_start.setattr(start, "from_decay", None)
        continued = refitter.for_display(late).dataset
    assert afresh["msd"].equals(Refitter(Settings()).result(late).dataset["msd"])
    half_width = (afresh["msd_high"] - afresh["msd_low"]) / 2
    assert (abs(continued["msd"] - afresh["msd"]) / half_width).max() < 0.25


def test_a_run_that_goes_on_is_refitted_seldom_and_still_notices_a_change_at_once(monkeypatch, beads):
    checks, check = [], Refitter.check
    monkeypatch.setattr(Refitter, "check", lambda *given: checks.append(1) or check(*given))

    def converged_after_each_frame():
        analyzer = rt_ddm.Analyzer(precision=0.15)
        return [analyzer.push(frame) or analyzer.converged for frame in [*beads[:560], *beads[560::3]]]

    sparing = converged_after_each_frame()
    few = len(checks)
    monkeypatch.setattr(Refitter, "still_holds", lambda refitter, snapshot: False)
    assert sparing == converged_after_each_frame()
    assert sparing[559] and not sparing[-1]
    assert few <= len(checks) - few - 3
