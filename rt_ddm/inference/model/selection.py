"""Chooses the model for a set of data, and fits it with the MSD free at each lag."""

from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model import table
from rt_ddm.inference.model.effects.axial import AxialMotion
from rt_ddm.inference.model.effects.non_gaussian import MAX_ALPHA, NonGaussian
from rt_ddm.inference.model.effects.optics import Defocus
from rt_ddm.inference.model.effects.probe_power import ProbePower
from rt_ddm.inference.model.fit import Fit, fitted, fitted_to_the_end, fitted_with_own_weights
from rt_ddm.inference.model.gains import CHANCE_GAIN, CLEAR_GAIN, is_clear_gain
from rt_ddm.inference.model.laws import FreeMsd
from rt_ddm.inference.model.least_squares import LeastSquares, linearised
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.scale import balanced, fit_with_scale
from rt_ddm.inference.model.weights import SPECKLE_VARIANCE, USUAL_CHI_SQUARED
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.numerics.solver import promised_gain
from rt_ddm.inference.optics.spectrum import Spectrum, spectrum_of
from rt_ddm.inference.structure.structure_function import Observed


def fit_free_msd(observed: Observed, earlier: Fit | None = None) -> Fit:
    """Fit the free MSD with every effect that applies, and with the optional ones that the data call for.

    An `earlier` fit of the same run only saves steps.
    """
    effects = [kind() for kind in table.EFFECTS if kind.applies(observed)]
    plain = Model(observed).adding(FreeMsd(), *(effect for effect in effects if effect.is_certain(observed)))
    fit = balanced(fit_with_scale(plain, earlier))
    optional = [effect for effect in effects if not effect.is_certain(observed)]
    while optional:
        gains = _gains_from(optional, fit)
        best = optional.pop(int(np.argmax(gains)))
        if max(gains) < CLEAR_GAIN * USUAL_CHI_SQUARED / 2:  # The first step shows most of a gain, but not all.
            break
        freer = fitted(fit.model.adding(best.renewed(fit.model)), fit.point.weights)
        if is_clear_gain(freer.gain, fit, len(best.parameters(observed))):
            fit = _with_spread(fit, freer) if isinstance(best, NonGaussian) else fitted_with_own_weights(freer.model)
    return with_axial_motion_settled(balanced(_with_spectrum(fit)))


def _with_spread(gaussian: Fit, freer: Fit) -> Fit:
    """Return the fit with the whole non-Gaussian term, if the data fix its size, and otherwise the Gaussian one.

    The paths of a few probes give such a term by chance, and a decay that is alike at all q drives it to its bound.
    """
    if not freer.quantity(freer.model["alpha"]).beyond_chance(BEYOND_CHANCE):
        return gaussian
    shaped = freer.model.without(NonGaussian.name).adding(NonGaussian(has_shape=True))
    fit = fitted_to_the_end(fitted_with_own_weights(shaped.at({"alpha": freer.model.values["alpha"]})))
    alpha = fit.quantity(fit.model["alpha"]).interval
    return fit if fit.converged and 0 < alpha.low < alpha.high < MAX_ALPHA else gaussian


def _with_spectrum(fit: Fit) -> Fit:
    """Tell the optics what the spectrum shows, which they need a first fit for."""
    model = fit.model
    if not model.find(Defocus):
        return fit
    information = np.max(fit.point_weights * (model.amplitude.value * (1 - model.isf.value)) ** 2, axis=0)
    # The pattern of each mode is one draw of its power, and is renewed after two decay times.
    patterns = fit.observed.modes * (1 + fit.observed.duration / (2 * model.decay_time))
    # Motion that is alike at all q trades against A at low q, so the spectrum is that of a fit without it.
    amplitude = np.exp(model.values["log_amplitude"][0] + axial_gap(fit, model["log_amplitude"]))
    spectrum = spectrum_of(fit.observed.q, amplitude, 1 / (information + 1e-300) + SPECKLE_VARIANCE / patterns)
    if is_clear_gain(axial_gain(fit), fit, 1):
        spectrum = Spectrum.SLICE
    defocus = Defocus(spectrum)
    told = model.without(Defocus.name).adding(defocus)
    if told.parameters[Defocus.name] != model.parameters[Defocus.name]:
        return fitted_with_own_weights(told)
    if not defocus.expected(fit.observed).others:
        return fit
    told = told.at(model.values)
    if datum := told.find(ProbePower):  # It takes over the optics' doubts.
        told = told.without(datum.name).adding(datum.with_optics_of(told))
    return replace(fit, point=linearised(told, fit.point.weights))


def with_axial_motion_settled(fit: Fit) -> Fit:
    """Where the data show no motion along the optical axis, take the values from a fit without it.

    It can only be positive, so fitting it would bias a flat sample. The errors still allow for it.
    """
    if not 0 < axial_gain(fit) < CHANCE_GAIN:
        return fit
    layout = fit.point.layout
    longest = layout.vector(parameter.longest_step for parameter in layout.parameters)
    steps = layout.named(_step_to_flat(fit).clip(-longest, longest))
    start = {name: fit.model.values[name] + step for name, step in steps.items()} | {"q_z_squared": np.zeros((1, 1))}
    return fitted(
        fit.model.at(start), fit.point.weights, fit.parent, pinned=["q_z_squared"], least_gain=USUAL_CHI_SQUARED
    )


def axial_gap(fit: Fit, quantity: Dual) -> Floats:
    """Return how a quantity would differ in a fit without motion along the optical axis, to first order."""
    if not fit.model.find(AxialMotion):
        return 0 * quantity.value.squeeze()
    return fit.point.layout.change(quantity, _step_to_flat(fit)).squeeze()


def _step_to_flat(fit: Fit) -> Floats:
    """Return the step of all parameters that takes qz^2 to zero at the least cost in chi-squared."""
    place = fit.point.layout.places["q_z_squared"].item()
    following = fit.point.covariance[place]
    return -fit.model.values["q_z_squared"].item() * following / following[place]


def axial_gain(fit: Fit) -> float:
    """Return the gain in chi-squared that motion along the optical axis brings."""
    if not fit.model.find(AxialMotion):
        return 0.0
    place = fit.point.layout.places["q_z_squared"].item()
    return float(fit.model.values["q_z_squared"].item() ** 2 / fit.point.covariance[place, place])


def _gains_from(effects: list[Effect], fit: Fit) -> list[float]:
    """Return the gain in chi-squared that the first step promises, with each of these effects added alone."""
    model = fit.model.adding(*effects)
    problem = LeastSquares(model, fit.point.weights)
    others = (
        [one.name for other in effects if other is not effect for one in model.parameters[other.name]]
        for effect in effects
    )
    return [promised_gain(problem, problem.start, problem.limits(pinned)) for pinned in others]
