"""A fitted model, and the errors of anything that follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.inference.model.effects.power_spectrum import SPECKLE
from rt_ddm.inference.model.least_squares import LeastSquares, Linearised
from rt_ddm.inference.model.model import Model
from rt_ddm.inference.model.parameter_errors import parameter_errors
from rt_ddm.inference.model.weights import USUAL_CHI_SQUARED, band_weights, point_weights, speckle_in_flow
from rt_ddm.inference.numerics.budget import Quantity, Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.numerics.sampling import degrees_of_freedom
from rt_ddm.inference.numerics.solver import MAX_STEPS, SMALL_GAIN, minimise
from rt_ddm.inference.structure.structure_function import Observed

NEGLIGIBLE_SPECKLE = 0.001  # of D
MAX_ROUNDS = 5  # of new weights; three do, unless flow outruns diffusion


@dataclass(frozen=True)
class Fit:
    point: Linearised  # the least-squares problem at its solution
    has_minimum: Mask  # whether the solver converged: one flag, or one per band where each is fitted alone
    gain: float  # in chi-squared, from the start
    parent: "Fit | None" = None  # the fit of the free MSD, where this one refines it

    @property
    def model(self) -> Model:
        return self.point.model

    @property
    def observed(self) -> Observed:
        return self.model.observed

    @property
    def converged(self) -> bool:
        return bool(self.has_minimum.all())

    @cached_property
    def reduced_chi_squared(self) -> float:
        """Of D, per degree of freedom."""
        free = self.point.layout.size
        return float(self.point.chi_squared_per_band.sum() / max(self.observed.value.size - free, 1))

    @cached_property
    def point_weights(self) -> Floats:
        return point_weights(self.model)

    @cached_property
    def information(self) -> Floats:
        """How much each point says about log MSD, or the pace, at its lag, as an inverse variance: (lags, bands)."""
        return self.point_weights * self.model.by_log_pace**2 + 1e-300

    @cached_property
    def correlation_time(self) -> float:
        """The frames over which errors are correlated: the typical decay time of the bands that carry short lags."""
        if self.parent:
            return self.parent.correlation_time
        weights = self.information[self.observed.lags <= 10 * self.observed.lags[0]].sum(axis=0)
        return float(np.exp(np.average(np.log(self.model.decay_time), weights=weights)))

    def degrees_of_freedom(self, time: Floats | float = 0.0) -> Ints:
        """Return how many draws count for a quantity whose errors last this long, or for the correlation time."""
        longer = np.maximum(time, self.correlation_time)
        return degrees_of_freedom(self.observed.duration, longer, len(self.observed.draws))

    @cached_property
    def short_run_factor(self) -> float:
        """The factor, 1 + 2 tau / T, that widens the sampling error of a short run.

        Errors that last as long as the run do not show in its blocks. The 2 is what simulated slow samples call for.
        """
        return 1 + 2 * self.correlation_time / self.observed.duration

    @cached_property
    def response_to_draws(self) -> Floats:
        """How the parameters follow each draw of the data's sampling error: (draws, parameters)."""
        projected = self.point.project(self.observed.draws)
        for evidence, jacobian in zip(self.model.evidence, self.point.evidence_jacobians, strict=True):
            if evidence.draws is not None:
                projected += evidence.draws @ jacobian
        return projected @ self.point.covariance

    @cached_property
    def response_to_speckle(self) -> Floats:
        """How the parameters follow one standard error of each band's speckle: (bands, parameters), or no rows.

        Probes that stay in their cages keep one pattern, and what a flow adds to D goes with its power. That error is
        the same in all blocks, so the draws miss it.
        """
        model = self.model
        error = speckle_in_flow(model) * model.isf_at_rest[-1] / np.maximum(model.isf_at_rest, model.isf_at_rest[-1])
        if not np.any(error > NEGLIGIBLE_SPECKLE * self.observed.value):
            return np.zeros((0, self.point.layout.size))
        return self.point.project(error * np.eye(error.shape[1])[:, None]) @ self.point.covariance

    def following(self, term: Systematic) -> Systematic:
        """Return the shift of the parameters that a shift of log MSD brings."""
        pull = self.point.project((self.parent or self).model.by_log_msd[None] * term.shift[:, None])[0]
        return replace(term, shift=pull @ self.point.covariance)

    @cached_property
    def parameters(self) -> Quantity:
        """The errors of all free parameters, in the order of their layout, about a value of zero."""
        point = self.point
        model = self.model
        pulls = []
        for evidence, jacobian in zip(model.evidence, point.evidence_jacobians, strict=True):
            pulls += [Systematic(one.source, one.shift @ jacobian, one.is_one_sided) for one in evidence.systematics]
        systematics = [replace(one, shift=one.shift @ point.covariance) for one in pulls]
        systematics += [self.following(one) for one in self.msd_systematics]
        if "log_amplitude" in model.free and len(steps := self.response_to_speckle):
            # What counts is the part of it that moves the scale of A.
            of_scale = steps[:, point.layout.places["log_amplitude"].ravel()].mean(axis=1)
            systematics.append(Systematic(SPECKLE, 1.96 * of_scale @ steps / (np.linalg.norm(of_scale) + 1e-300)))
        draws = self.short_run_factor * self.response_to_draws
        return parameter_errors(point, draws, self.degrees_of_freedom(), systematics)

    @cached_property
    def msd_systematics(self) -> list[Systematic]:
        """What the effects allow for and cannot fit, as shifts of log MSD."""
        model = (self.parent or self).model
        if not model.msd.value.any():
            return []
        present = [effect for effect in model.effects if effect.name in self.model.parameters]
        return [one for effect in present for one in effect.systematics(model) if one.shift.any()]

    def quantity(self, of_model: Dual, time: Floats | float = 0.0) -> Quantity:
        """Return a quantity of the model with its errors, which last for `time`. Axes of length 1 are dropped."""
        value = of_model.value.squeeze()
        errors = self.parameters.linear(
            lambda steps: self.point.layout.change(of_model, steps).reshape(steps.shape[:-1] + value.shape)
        )
        return Quantity(value, errors.draws, self.degrees_of_freedom(time), errors.systematics)


def fitted(
    model: Model,
    weights: Floats,
    parent: Fit | None = None,
    *,
    pinned: Iterable[str] = (),
    max_steps: int = MAX_STEPS,
    least_gain: float = SMALL_GAIN,
) -> Fit:
    """Fit the model's free parameters with these weights, from their present values."""
    problem = LeastSquares(model, weights)
    solution = minimise(problem, problem.start, problem.limits(pinned), max_steps, least_gain)
    return Fit(problem.at(solution.values), solution.converged, solution.gain, parent)


def fitted_to_the_end(fit: Fit) -> Fit:
    """Go on with a fit that has run out of steps. A formula that suits the data poorly has long, curved valleys."""
    return fit if fit.converged else fitted(fit.model, fit.point.weights, fit.parent, max_steps=3 * MAX_STEPS)


def fitted_with_own_weights(model: Model) -> Fit:
    """Fit again and again, with weights from the last fit, until new ones move it no further than chance would."""
    fit = fitted(model.renewed(), band_weights(model), least_gain=1.0)  # Its weights are too rough to be worth more.
    for _ in range(MAX_ROUNDS):
        fit = fitted_once_more(fit.model)
        if has_settled(fit):
            break
    return fit


def fitted_once_more(model: Model) -> Fit:
    """Fit with the weights that these values give."""
    return fitted(model.renewed(), band_weights(model))


def has_settled(fit: Fit) -> bool:
    """Tell whether a fit ended so near its start that new weights would not matter."""
    return fit.gain < 10 * max(fit.reduced_chi_squared, USUAL_CHI_SQUARED)
