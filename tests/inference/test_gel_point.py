"""The gel point by time-cure superposition, against MSDs that follow known formulas."""

from dataclasses import replace

import numpy as np
import pytest

import rt_ddm
from rt_ddm.data.kinetics import Stretches
from rt_ddm.inference.answers.cure.gel_point import gel_point
from rt_ddm.inference.answers.cure.shapes import _covariance_of_power_law, shapes_of
from rt_ddm.inference.answers.cure.superposition import REDUCED_LAGS, superposition
from rt_ddm.results.export import tables
from rt_ddm.sources.simulator.critical_gel import CriticalGel
from rt_ddm.sources.simulator.scenarios import SCENARIOS

LAGS = np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96.0])
GEL_TIME, DURATION = 2000.0, 4200.0


def longest_time(time):
    return 0.5 * abs(time / GEL_TIME - 1) ** (-2 if time < GEL_TIME else -3)


def by_formula(exponent):
    def msd(time, lag):
        x = lag / longest_time(time)
        master = x**exponent + x if time < GEL_TIME else -np.expm1(-(x**exponent))
        return longest_time(time) ** exponent * master

    return msd


def shapes(msd, count=14, exposure=0.0):
    """Curves with errors that grow with the lag, a level that is off by 10%, and some lags missing."""
    rng = np.random.default_rng(0)
    length = DURATION / count
    middle = (np.arange(count) + 0.5) * length
    instants = exposure * np.linspace(-0.5, 0.5, 12)
    apart = np.subtract.outer(instants, instants).ravel()
    curves = np.full((count, LAGS.size, 3, 3), np.nan)
    for row, time in enumerate(middle):
        between = msd(time, np.add.outer(LAGS, apart).ravel()).reshape(LAGS.size, -1).mean(axis=1)
        errors = np.cumsum(rng.normal(0, 0.05 * np.sqrt(np.diff(LAGS, prepend=0) / length))) + rng.normal(0, 0.1)
        curves[row, :, 0, 0] = (between - msd(time, np.abs(apart)).mean()) * np.exp(errors)
    curves[1, 12:] = curves[-2] = np.nan
    stretches = Stretches(middle - length / 2, middle, LAGS, curves, np.zeros((count, 2, 3)), curves[..., 1, 0])
    return shapes_of(stretches, np.full(count, length))


def assert_holds(interval, truth, target, widest):
    assert interval.low < truth < interval.high < interval.low + widest
    assert abs(interval.value - truth) < target


@pytest.mark.parametrize(
    ("msd", "exponent", "count", "exposure", "told"),
    [
        (by_formula(0.3), 0.3, 14, 0.0, 0.0),
        (by_formula(0.8), 0.8, 14, 0.0, None),
        (by_formula(0.45), 0.45, 14, 1.0, 1.0),
        (by_formula(0.65), 0.65, 14, 1.0, None),
        (CriticalGel(GEL_TIME, 0.6).msd_at, 0.6, 80, 0.0, 0.0),
    ],
)
def test_the_time_and_the_exponent_hold(msd, exponent, count, exposure, told):
    point = gel_point(shapes(msd, count, exposure), told)
    assert_holds(point.time, GEL_TIME, 0.1 * GEL_TIME, widest=0.3 * GEL_TIME)
    assert_holds(point.exponent, exponent, 0.07, widest=0.25)


@pytest.mark.parametrize(
    ("msd", "count"),
    [
        (lambda time, lag: lag * np.exp(-time / 1000), 14),
        (lambda time, lag: 0.5 * (lag > 0) + 5 * lag * np.exp(-time / 900), 14),
        (lambda time, lag: lag ** (0.9 - 0.7 * time / DURATION), 14),
        (lambda time, lag: by_formula(0.5)(0.42 * time, lag), 14),
        (lambda time, lag: by_formula(0.5)(1.1 * GEL_TIME + 0.4 * time, lag), 14),
        (by_formula(0.5), 4),
    ],
    ids=["thickening", "Maxwell fluid", "a power law at all times", "unfinished", "already set", "few stretches"],
)
def test_no_gel_point_is_made_up(msd, count):
    assert gel_point(shapes(msd, count), 0.0) is None


def test_the_shift_factors_and_master_curves_are_those_of_the_formula():
    curves = shapes(by_formula(0.5))
    found = superposition(curves, gel_point(curves, 0.0))
    longest = np.array([longest_time(time) for time in curves.time])
    is_seen = (longest > 1) & (longest < 100)
    assert np.all((found.lag_shift.low < 1 / longest) & (1 / longest < found.lag_shift.high) | ~is_seen)
    assert np.abs(np.log(found.lag_shift.value * longest))[is_seen].max() < np.log(2.5)
    assert np.abs(np.log(found.msd_shift.value * longest**0.5))[is_seen].max() < np.log(1.7)
    x = REDUCED_LAGS
    near = (x > 0.01) & (x < 10)
    np.testing.assert_allclose(found.liquid.value[near], (x**0.5 + x)[near], rtol=0.3)
    np.testing.assert_allclose(found.solid.value[near], -np.expm1(-(x**0.5))[near], rtol=0.3)


def test_the_covariance_of_an_msd_is_that_of_random_walks():
    lags = (1.0, 4.0, 16.0)
    walks = np.cumsum(np.random.default_rng(0).normal(size=(2000, 500)), axis=1)
    relative = [np.mean((walks[:, int(lag) :] - walks[:, : -int(lag)]) ** 2, axis=1) / lag for lag in lags]
    np.testing.assert_allclose(2 / 500 * _covariance_of_power_law(lags, 1.0), np.cov(relative), rtol=0.2)


def test_the_simulated_gel_is_a_power_law_at_its_gel_point():
    sample = SCENARIOS["critical-gel"].motion
    np.testing.assert_allclose(sample.msd_at(sample.gel_time, LAGS), 0.3 * LAGS**0.7, rtol=0.01)


def test_a_filmed_gelation_gives_its_gel_point_in_seconds():
    scenario = replace(SCENARIOS["critical-gel"], motion=CriticalGel(1000, 0.7, first_time=1.0), size=64, frames=2000)
    result = rt_ddm.analyze(scenario.movie(0), segment=200, fps=50, pixel_size=0.2, exposure="1us")
    time, exponent = (result.summary()["gel_point"][part] for part in ("time", "exponent"))
    assert time["low"] < 20 < time["high"] < time["low"] + 8
    assert exponent["low"] < 0.7 < exponent["high"] < exponent["low"] + 0.3
    data = result.dataset
    assert (data["lag_shift"].attrs["units"], data["msd_shift"].attrs["units"]) == ("1/s", "1/um^2")
    np.testing.assert_allclose(data["reduced_msd"], data["msd_over_time"] * data["msd_shift"], rtol=0.05)
    early = data.isel(segment_time=2, lag_time=slice(8))
    on_master = data["master_curve_liquid"].interp(reduced_lag=early["lag_shift"] * early["lag_time"])
    np.testing.assert_allclose(early["reduced_msd"], on_master, rtol=0.1)
    assert len(tables(result)["shift_factors"].rows) == 10
    assert tables(result)["master_curves"].header[:2] == ["reduced_lag (1)", "master_curve_liquid (1)"]
    result.save("run.nc")
    assert rt_ddm.analyze("run.nc").summary()["gel_point"] == result.summary()["gel_point"]
