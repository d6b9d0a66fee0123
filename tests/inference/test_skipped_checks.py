"""Checks that cannot pass are skipped, and that never changes where a run stops."""

from hypothesis import given
from hypothesis import strategies as st

from rigs.checks import codes, simulated
from rt_ddm.inference.stopping.history import CheckHistory
from rt_ddm.inference.stopping.stop_rule import Verdict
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
