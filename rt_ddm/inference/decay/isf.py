"""The ISF, f = 1 - (D - B) / A, with D from the Gaussian process, and A and B from a fit."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.optimize import isotonic_regression

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.decay.free_decay import PLATEAU
from rt_ddm.inference.decay.swing import Swing
from rt_ddm.inference.model.effects.common_motion import MicroscopeMotion
from rt_ddm.inference.model.effects.power_spectrum import amplitude_from_power
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.laws import FreeMsd
from rt_ddm.inference.numerics.budget import APPROXIMATION, BEYOND_CHANCE, Interval, Quantity
from rt_ddm.inference.structure.smoothing import smooth, unsmoothed

UNSEEN_DECAY = 0.5  # of what is left of f at the last lag, by which the law may misjudge it
LATE_LAGS = 4  # an octave or so, over which the law's plateau is compared with the data's


def isf_from(fit: Fit, structure_function: Floats) -> Floats:
    """Return f = 1 - (D - B) / A, without what moving dust and the microscope's unsteady motion add: (lags, bands)."""
    model = fit.model
    isf = model.isf_of(structure_function)
    if not (microscope := model.find(MicroscopeMotion)):
        return isf
    exponent = microscope.displacement(model).value * fit.observed.q**2 / 4
    return isf + model.isf.value * np.expm1(np.minimum(exponent, 50))


def smoothed_isf(fit: Fit) -> Quantity:
    """Return f with the smoothed D: (lags, bands). Its errors are those of that D, of A and of B."""
    model = fit.model
    smoothed = unsmoothed(fit.observed) if model.find(Swing) else smooth(fit.observed)
    value = np.exp(smoothed.mean)
    amplitude = model.amplitude.value
    correlation_time = np.minimum(fit.observed.lags[:, None], model.decay_time)
    from_fit = fit.quantity((model.background - value) / model.amplitude, correlation_time)
    draws = from_fit.draws - fit.short_run_factor * value * smoothed.draws / amplitude
    interpolation = 1.96 * np.sqrt(smoothed.variance) * value / amplitude
    isf = replace(from_fit, value=isf_from(fit, value), draws=draws).allowing(APPROXIMATION, interpolation)
    return isf if model.find(FreeMsd) else _allowing_for_the_law(isf, fit)


def _allowing_for_the_law(isf: Quantity, fit: Fit) -> Quantity:
    """Add the error of A that comes from a law's formula, where the plateau is not reached or not met."""
    model = fit.model
    missed = np.mean(model.residual[-LATE_LAGS:], axis=0) / model.amplitude.value[0]
    swing = model.find(Swing)
    at_the_end = (swing.middle(model) if swing else model.isf.value)[-1]
    unseen = UNSEEN_DECAY * np.abs(at_the_end)
    if fit.observed.power is not None:  # No more than all of the power spectrum can move.
        unseen = np.clip(amplitude_from_power(model) / model.amplitude.value[0] - 1, 0, unseen)
    fallen = 1 - isf.value
    # A cannot be less than the rise that is seen, however far a prior would pull it.
    left = np.clip(at_the_end, 0, 0.99)
    least = -np.abs(fallen) * left / (1 - left)
    pulls = [
        replace(one, shift=np.maximum(one.shift, least)) if one.source is PLATEAU else one for one in isf.systematics
    ]
    isf = replace(isf, systematics=tuple(pulls))
    return isf.allowing(APPROXIMATION, fallen * missed).allowing(PLATEAU, fallen * unseen, is_one_sided=True)


def without_chance_swings(isf: Quantity, measured: Floats) -> Interval:
    """Return the ISF as it is drawn. In each band it falls steadily from 1 to 0, unless the data clearly do otherwise.

    Swimmers of one speed, a flow and a beat do swing. Elsewhere a swing is noise, or the smoother's ringing.
    """
    band = isf.interval
    weights = 1 / (isf.whole_error.mean(axis=0) ** 2 + 1e-12)
    falling = np.transpose(
        [
            isotonic_regression(curve, weights=of_curve, increasing=False).x
            for curve, of_curve in zip(isf.value.T, weights.T, strict=True)
        ]
    ).clip(0, 1)
    chance = np.hypot(isf.sampling_error(BEYOND_CHANCE), isf.systematic_error.max(axis=0))
    departure = np.minimum(np.abs(isf.value - falling), np.abs(measured - falling))
    swings = binary_dilation(np.any(departure > chance, axis=0), iterations=2)  # Neighbouring bands swing alike.
    value = np.where(swings, isf.value.clip(measured.min(axis=0), 1), falling)
    return Interval(value, np.minimum(band.low.clip(-1), value), np.maximum(band.high.clip(max=1), value))
