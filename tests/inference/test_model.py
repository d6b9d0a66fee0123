"""The one model and its solver, against finite differences and a slow, dense reference."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares, lsq_linear
from scipy.special import i0, j0

import rt_ddm
from rigs.checks import UNITS, near, simulated
from rt_ddm.data.optics import Optics
from rt_ddm.inference.answers.isf_law import BandFloor, IsfLaw
from rt_ddm.inference.answers.model_table import MODELS
from rt_ddm.inference.answers.species import Species
from rt_ddm.inference.model import table
from rt_ddm.inference.model.effects.anisotropy import Anisotropy
from rt_ddm.inference.model.effects.probe_power import ProbePower
from rt_ddm.inference.model.fit import fitted
from rt_ddm.inference.model.laws import FreeMsd, StraightLine
from rt_ddm.inference.model.least_squares import LeastSquares
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Prior
from rt_ddm.inference.model.weights import band_weights
from rt_ddm.inference.numerics.budget import Source
from rt_ddm.inference.numerics.solver import Limits, Residuals, minimise
from rt_ddm.inference.optics.expectation import SetUp
from rt_ddm.inference.optics.transfer import axial_spread
from rt_ddm.inference.steps import estimate_from
from rt_ddm.options.settings import Settings

FOLLOWED = 0.25  # px per frame
GENERIC = {
    "white_floor": 500.0,
    "floor_slope": -0.3,
    "floor_bend": 0.1,
    "lamp_gain": 0.7,
    "q_z_squared": 0.01,
    "axial_shape": 0.4,
    "velocity_x": 0.2,
    "velocity_y": -0.15,
    "share_on_slide": 0.3,
    "log_diffusion": np.log(0.45),
    "exposure": 0.6,
    "defocus_share": 0.8,
    "vignetting": 0.4,
    "dimming": 0.03,
}


@pytest.fixture(scope="module")
def free_fit():
    snapshot = simulated("drifting", 300, changes={"size": 64})._snapshot
    return estimate_from(snapshot, Settings()).fit


def with_every_effect(free_fit, law):
    """Nothing is at a bound or at zero, where a wrong derivative could hide."""
    lags, power = free_fit.observed.lags, free_fit.observed.power
    observed = replace(free_fit.observed, lamp=np.outer(lags, power) * 1e-4, common_msd=0.05 * np.sqrt(lags))
    set_up = SetUp(Optics(1.0, "fluorescence"), 0.2, 0.2)
    observed = replace(observed, set_up=set_up, followed=np.array([[FOLLOWED, 0.0]]))
    effects = [kind() for kind in table.EFFECTS] + [ProbePower(), Anisotropy(0.3, (0.6, 0.8)), BandFloor()]
    model = Model(observed).adding(law, *(one for one in effects if law.needs_msd or not one.needs_msd))
    values = {name: np.full((1, 1), value) for name, value in GENERIC.items()}
    values["log_msd"] = np.log(2 * lags**0.9 - 0.1)[:, None]
    values["log_amplitude"] = np.log(power * np.resize([1.2, 2.6], power.size))[None]  # Some pass the plateau's limit.
    return model.at(values).renewed().renewed()


def laws(observed):
    q, lags = observed.q, observed.lags
    by_name = {
        name: IsfLaw(model, q, lags, np.array(np.broadcast_arrays(q, *model.starts(q, 2 / q**2)[0])[1:], float))
        for name, model in MODELS.items()
    }
    return by_name | {"free": FreeMsd(), "line": StraightLine(), "species": Species(np.log([0.1, 1]), q**2 - 0.3, q)}


@pytest.mark.parametrize("law", ["free", "line", "species", *MODELS])
def test_each_derivative_is_that_of_finite_differences(free_fit, law):
    model = with_every_effect(free_fit, laws(free_fit.observed)[law])
    problem = LeastSquares(model, band_weights(model))
    point, rng = problem.at(problem.start), np.random.default_rng(0)

    def predictions(vector):
        moved = problem.at(vector).model
        return [moved.structure_function.value, *(one.residual.value for one in moved.evidence)]

    for name, places in problem.layout.places.items():
        step = np.zeros(problem.layout.size)
        step[places] = 1e-5 * rng.uniform(0.5, 1, places.shape) * np.maximum(np.abs(model.values[name]), 0.01)
        expected = [
            point.predict(step[None])[0],
            *(problem.layout.jacobian(one.residual, one.lags) @ step for one in model.evidence),
        ]
        assert expected[0].any(), name
        for up, down, change in zip(*map(predictions, problem.start + np.array([step, -step])), expected, strict=True):
            tolerance = 1e-3 * np.abs(change).max() + 1e-13 * np.abs(up).max()
            np.testing.assert_allclose((up - down).ravel() / 2, change.ravel(), 0, tolerance, err_msg=name)


def test_the_structure_function_is_the_formula_of_the_manual(free_fit):
    model = with_every_effect(free_fit, StraightLine())
    observed, given = model.observed, GENERIC
    diffusion, speed, shape = 0.45, 0.25, given["axial_shape"]
    light = 2 * np.pi * 1.33 * 0.2 / 0.55
    spread = axial_spread(observed.q / light, 1 / 1.33, 1 / 1.33)
    tapers = observed.geometry.taper(64) * np.exp(-np.outer([0, 1], np.linspace(-0.5, 0.5, 64) ** 2))
    overlaps = [np.correlate(taper, taper, "full") for taper in tapers]
    spot_area = 1 / np.average(observed.q**2, weights=np.exp(model.values["log_amplitude"][0]) * observed.modes)

    def curvature(x, step=(2 * spot_area) ** 0.5):
        left, middle, right, beside = np.interp(np.abs([x - step, x, x + step, step]), range(64), overlaps[0][63:])
        return ((left + right) / middle + 2 * beside / overlaps[0][63] - 4) / step**2

    expected = np.empty(observed.value.shape)
    for row, band in np.ndindex(expected.shape):
        lag, q, power = observed.lags[row], observed.q[band], observed.power[band]
        amplitude = np.exp(model.values["log_amplitude"][0, band])
        msd = 4 * diffusion * (lag - given["exposure"] / 3) + observed.common_msd[row]
        y = q**2 * diffusion * given["exposure"]
        blur = (np.cosh(y) - 1) / (y - 1 + np.exp(-y)) * np.exp(-y / 3)
        axial = (1 + shape * given["q_z_squared"] * msd / 2) ** (-0.5 / shape)
        flow = j0(q * speed * lag)
        isf = np.exp(-(q**2) * msd / 4) * i0(0.3 * q**2 * msd / 4) * blur * axial * flow
        mean, form = given["defocus_share"] * spread.mean[band] * light**2, spread.shape[band]
        isf *= (1 + form * mean * msd / 2) ** (-0.5 / form)
        even, shaded = (np.interp(FOLLOWED * lag, range(64), one[63:] / one[63]) for one in overlaps)
        dimmed = 1 - given["dimming"] / (1 + (6 / (FOLLOWED * lag)) ** 2)
        isf *= even * (shaded / even) ** given["vignetting"] * dimmed
        area = spot_area + msd / 4
        bent = np.clip(area * (curvature(FOLLOWED * lag) - curvature(0)), -0.3, 0.3)
        isf *= np.exp(bent * (1 - area * q**2))
        s = (q / observed.q[-1]) ** 2 - 1
        floor = given["white_floor"] * np.exp(-0.3 * s + 0.1 * s**2) + given["lamp_gain"] * observed.lamp[row, band]
        dust = given["share_on_slide"] * max(2 * power - amplitude - floor, 0) * (1 - flow)
        expected[row, band] = amplitude * (1 - isf) + floor + dust
    np.testing.assert_allclose(model.structure_function.value, expected, rtol=1e-6)


def whitened_residuals(problem, vector):
    """All of chi-squared as one long vector, from the model's values alone."""
    model = problem.at(vector).model
    roots = np.linalg.cholesky(problem.weights)
    of_data = [root.T @ residual for root, residual in zip(roots, model.residual.T, strict=True)]
    of_evidence = [
        one.residual.value.ravel() if one.mixing is None else one.mixing @ one.residual.value.ravel()
        for one in model.evidence
    ]
    return np.concatenate([*of_data, *of_evidence, np.sqrt(problem.prior_precision) * (vector - problem.prior_centre)])


def test_the_normal_equations_are_those_of_a_dense_jacobian(free_fit):
    model = with_every_effect(free_fit, FreeMsd())
    problem = LeastSquares(model, band_weights(model))
    start = problem.start
    steps = np.diag(1e-6 * np.maximum(np.abs(start), 0.1))
    differences = [whitened_residuals(problem, start + h) - whitened_residuals(problem, start - h) for h in steps]
    jacobian, residuals = np.transpose(differences) / (2 * steps.diagonal()), whitened_residuals(problem, start)
    normal, gradient = problem.normal_equations(start)
    scale = np.sqrt(normal.diagonal())
    assert problem.chi_squared(start)[0] == pytest.approx(residuals @ residuals)
    np.testing.assert_allclose(normal / np.outer(scale, scale), jacobian.T @ jacobian / np.outer(scale, scale), 0, 1e-4)
    np.testing.assert_allclose(gradient / scale, -residuals @ jacobian / scale, 0, 1e-4 * np.linalg.norm(residuals))


def test_the_fit_and_its_response_to_the_data_are_scipys(free_fit):
    # The response is that without bounds, so no parameter may lie at one.
    model = free_fit.model.without(FreeMsd.name, "plateau_limit", "axial").adding(StraightLine())
    diffusion, exposure = model.parameters[StraightLine.name]
    unbounded = replace(exposure, low=-np.inf, prior=Prior(0.01, 0.05))
    model = replace(model, parameters={**model.parameters, StraightLine.name: (diffusion, unbounded)})
    weights = free_fit.point.weights

    def by_scipy(model):
        problem = LeastSquares(model, weights)
        bounds = problem.limits().low, problem.limits().high
        found = least_squares(lambda x: whitened_residuals(problem, x), problem.start, bounds=bounds, x_scale="jac")
        return 2 * found.cost, problem.layout.named(found.x)["log_diffusion"].item()

    fit = fitted(model, weights, free_fit)
    chi_squared, log_diffusion = by_scipy(model)
    assert fit.converged
    assert fit.point.chi_squared == pytest.approx(chi_squared, abs=0.1)
    assert fit.model.values["log_diffusion"].item() == pytest.approx(log_diffusion, abs=0.002)

    observed, measured = fit.observed, fit.observed.directional
    drawn = replace(measured, value=measured.value + measured.draws[0] / 4)
    shifted = replace(observed, value=observed.value + observed.draws[0] / 4, directional=drawn)
    followed = 4 * (by_scipy(replace(fit.model, observed=shifted))[1] - log_diffusion)
    assert fit.response_to_draws[0, fit.point.layout.places["log_diffusion"].item()] == pytest.approx(followed, rel=0.1)


@settings(max_examples=40)
@given(st.integers(0, 10_000))
def test_the_solver_finds_the_minimum_within_bounds(seed):
    rng = np.random.default_rng(seed)
    design, data = rng.normal(size=(12, 5)), rng.normal(0, 3, 12)
    limits = Limits(-rng.uniform(0, 1, 5), rng.uniform(0, 1, 5), np.full(5, np.inf), np.zeros(5, int))
    found = minimise(Residuals(lambda values: design @ values - data), np.zeros(5), limits)
    assert found.converged.all()
    assert np.all((limits.low <= found.values) & (found.values <= limits.high))
    assert found.chi_squared[0] == pytest.approx(2 * lsq_linear(design, data, (limits.low, limits.high)).cost, abs=0.1)


def test_the_solver_says_when_it_has_not_converged():
    valley = Residuals(lambda x: 100 * np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]))
    limits = Limits(np.full(2, -np.inf), np.full(2, np.inf), np.full(2, 0.3), np.zeros(2, int))
    start = np.array([-1.2, 1])
    assert not minimise(valley, start, limits, max_steps=3).converged.any()
    found = minimise(valley, start, limits, max_steps=200)
    assert found.converged.all()
    np.testing.assert_allclose(found.values, 1, atol=0.01)
    assert not minimise(Residuals(lambda x: x * np.nan), start, limits).converged.any()


class Pickup(Effect):
    """All that a new effect's file would hold: a fixed pattern that the camera picks up, with a period of 7 frames."""

    name = "pickup"
    source = Source("pickup", "electrical pickup", "shield the camera's cable")

    def parameters(self, observed):
        return [Parameter("pickup", 1000.0, low=0.0, prior=Prior(1000.0, 500.0, self.source))]

    def term(self, model):
        return model["pickup"] * np.sin(np.pi * model.observed.lags[:, None] / 7) ** 2


def test_a_new_effect_is_one_class_and_one_line_in_the_table(beads, monkeypatch):
    pattern = np.random.default_rng(0).normal(0, 25, beads.shape[1:])
    movie = beads[:400] + pattern * np.cos(2 * np.pi * np.arange(400) / 7)[:, None, None]
    without = rt_ddm.analyze(movie, **UNITS).summary()
    monkeypatch.setattr(table, "EFFECTS", [*table.EFFECTS, Pickup])
    summary = rt_ddm.analyze(movie, **UNITS, model="exponential").summary()
    assert "pickup" in summary["fit"]["effects"]
    assert "pickup" in [term["name"] for term in summary["budget"]]
    assert summary["fit"]["reduced_chi_squared"] < without["fit"]["reduced_chi_squared"] / 1.5
    assert near(summary["diffusion"], 0.5, widest=0.05)
    assert near(summary["model"]["parameters"]["diffusion"], 0.5, widest=0.05)
