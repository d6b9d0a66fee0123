"""Chooses the model for a set of data, and fits it with the MSD free at each lag.

One rule decides between a model and a freer one: the freer must gain clearly in chi-squared.
"""

from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model import start, table
from rt_ddm.inference.model.effects.axial import AxialMotion
from rt_ddm.inference.model.effects.few_particles import MIN_DECAYS
from rt_ddm.inference.model.effects.optics import Defocus
from rt_ddm.inference.model.effects.plateau_limit import PlateauLimit
from rt_ddm.inference.model.effects.power_spectrum import AmplitudeFromPower
from rt_ddm.inference.model.fit import Fit, fitted, fitted_with_own_weights
from rt_ddm.inference.model.laws import FreeMsd
from rt_ddm.inference.model.least_squares import LeastSquares, linearised
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.weights import USUAL_CHI_SQUARED
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.numerics.solver import promised_gain
from rt_ddm.inference.optics.spectrum import Spectrum, spectrum_of
from rt_ddm.inference.structure.structure_function import Observed

# The gain in chi-squared that one more parameter must bring, over the reduced chi-squared. Chance would bring about 1,
# but residuals are correlated across bands, which multiplies that.
CLEAR_GAIN = 50.0
CHANCE_GAIN = 2.0  # in chi-squared. Akaike's criterion: a parameter that gains less makes the other values worse.
SPECKLE = 2.0  # the variance of log A from one mode's pattern. The taper ties neighbouring modes.
MIN_FALL = 0.4  # of f. Until some bands fall this far, the decay fixes only A times the MSD.


def is_clear_gain(gain: float, simpler: Fit, added: int) -> bool:
    """Tell whether the gain in chi-squared from so many added parameters is beyond chance, by the scatter it leaves."""
    left = simpler.reduced_chi_squared - gain / simpler.observed.value.size
    return gain > CLEAR_GAIN * np.sqrt(added) * max(left, USUAL_CHI_SQUARED)


def is_chance_gain(gain: float, added: int) -> bool:
    """Tell whether so many added parameters gain too little in chi-squared to be worth fitting, by Akaike's rule."""
    return gain < CHANCE_GAIN * added * USUAL_CHI_SQUARED


def fit_free_msd(observed: Observed) -> Fit:
    """Fit the free MSD with every effect that applies, and with the optional ones that the data call for."""
    effects = [kind() for kind in table.EFFECTS if kind.applies(observed)]
    plain = Model(observed).adding(FreeMsd(), *(effect for effect in effects if not effect.is_optional))
    fit = _with_amplitude_fixed(plain)
    optional = [effect for effect in effects if effect.is_optional]
    while optional:
        gains = _gains_from(optional, fit)
        best = optional.pop(int(np.argmax(gains)))
        if max(gains) < CLEAR_GAIN * USUAL_CHI_SQUARED / 2:  # The first step shows most of a gain, but not all.
            break
        freer = fitted(fit.model.adding(best.renewed(fit.model)), fit.point.weights)
        if is_clear_gain(freer.gain, fit, len(best.parameters(observed))):
            fit = fitted_with_own_weights(freer.model)
    return with_axial_motion_settled(_with_spectrum(fit))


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
    spectrum = spectrum_of(fit.observed.q, amplitude, 1 / (information + 1e-300) + SPECKLE / patterns)
    if is_clear_gain(axial_gain(fit), fit, 1):
        spectrum = Spectrum.SLICE
    defocus = Defocus(spectrum)
    told = model.without(Defocus.name).adding(defocus)
    if told.parameters[Defocus.name] != model.parameters[Defocus.name]:
        return fitted_with_own_weights(told)
    if not defocus.expected(fit.observed).others:
        return fit
    return replace(fit, point=linearised(told.at(model.values), fit.point.weights))


def fall_of(isf: Floats) -> float:
    """Return how far f falls between the measured lags, in the three bands where it falls most.

    The fall before the first lag does not count. A fit can invent that, at the price of a lower floor.
    """
    return float(np.sort(np.ptp(isf, axis=0))[-3])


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


def _with_amplitude_fixed(plain: Model) -> Fit:
    """Fit A from the decay where f falls far, and take it from the power spectrum otherwise."""
    observed = plain.observed
    free = fitted_with_own_weights(start.from_decay(plain))
    if observed.power is None:
        return free
    if min(fall_of(observed.value / (2 * observed.power)), fall_of(free.model.isf.value)) > MIN_FALL:
        return free
    # Where f hardly falls, motion along the optical axis cannot be told from a larger MSD, so it is left out.
    flat = start.from_power_spectrum(plain).without(PlateauLimit.name, AxialMotion.name)
    from_power = fitted_with_own_weights(flat.adding(AmplitudeFromPower()))
    weights = from_power.point.weights
    released = fitted(from_power.model.without(AmplitudeFromPower.name).adding(PlateauLimit(), AxialMotion()), weights)
    if released.point.chi_squared < _chi_squared_of(free, like=released) - 1:  # The first was a wrong minimum.
        free = fitted_with_own_weights(released.model)
    # Dust makes f seem to fall little. Only the decay's own shape can show that it falls further.
    gains = (
        from_power.point.chi_squared - _chi_squared_of(free, like=from_power),
        _chi_squared_of(from_power, like=free) - free.point.chi_squared,
    )
    # A faint sample gains little either way. Its decay counts if the run has held it several times over.
    is_seen = fall_of(free.model.decay.value) > MIN_FALL and free.degrees_of_freedom() >= MIN_DECAYS
    is_decayed = is_seen and not is_chance_gain(min(gains), 1)
    is_refuted = is_decayed or is_clear_gain(min(gains), from_power, 1)
    if is_refuted or fall_of(from_power.model.isf.value) > MIN_FALL:
        return free
    if np.sort(1 - from_power.model.isf.value[-1])[-3] > MIN_FALL:  # Most of the fall lies before the first lag.
        return fitted_with_own_weights(from_power.model.adding(AxialMotion()))
    return from_power


def _chi_squared_of(fit: Fit, *, like: Fit) -> float:
    """Return a fit's chi-squared with another's weights, so that the two can be compared."""
    others = {effect.name: effect for effect in like.model.effects}
    effects = tuple(
        effect if isinstance(effect, FreeMsd) else others.get(effect.name, effect) for effect in fit.model.effects
    )
    model = Model(fit.observed, effects, fit.model.parameters, fit.model.values)
    return linearised(model, like.point.weights).chi_squared


def _gains_from(effects: list[Effect], fit: Fit) -> list[float]:
    """Return the gain in chi-squared that the first step promises, with each of these effects added alone."""
    model = fit.model.adding(*effects)
    problem = LeastSquares(model, fit.point.weights)
    others = (
        [one.name for other in effects if other is not effect for one in model.parameters[other.name]]
        for effect in effects
    )
    return [promised_gain(problem, problem.start, problem.limits(pinned)) for pinned in others]
