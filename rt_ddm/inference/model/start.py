"""Where the fit of the free MSD starts."""

import numpy as np

from rt_ddm.inference.model.effects.power_spectrum import amplitude_from_power
from rt_ddm.inference.model.model import Model
from rt_ddm.inference.model.parameters import Per
from rt_ddm.inference.structure.structure_function import WEIGHT_FLOOR


def from_decay(model: Model) -> Model:
    """Return the model at the best of a range of liquids and traps, each with its best A in every band."""
    observed = model.observed
    lags = observed.lags[:, None]
    q = observed.q
    signal = observed.value - model.floor.value
    weights = 1 / (observed.value**2 * (observed.relative_variance(1.0, np.inf) + WEIGHT_FLOOR**2))
    sizes = np.geomspace(0.4 * lags[0, 0] / (q[-1] ** 2 * lags[-1, 0]), 12 / q[0] ** 2, 16)
    relative = lags / lags[0]
    shapes = np.array([relative, relative**0.5, -np.expm1(-relative / 5), 1 + np.log(relative) / 10])
    msd = (sizes[:, None, None, None] * shapes).reshape(-1, *lags.shape)
    # This only ranks the starts, so it needs neither the effects nor double precision.
    rise = 1 - np.exp(np.maximum(-msd.astype(np.float32) * (q**2 / 4).astype(np.float32), -30))
    overlap = np.einsum("nlb,lb->nb", rise, weights * signal)
    amplitude = overlap / np.einsum("nlb,lb->nb", rise**2, weights).clip(1e-300)
    best = np.argmax(np.sum(amplitude.clip(0) * overlap, axis=1))
    positive = np.maximum(amplitude[best], observed.value.max(axis=0) / 100)
    return model.at({"log_msd": np.log(msd[best]), "log_amplitude": np.log(positive)[None]})


def from_power_spectrum(model: Model) -> Model:
    """Return the model with A from the power spectrum, and each lag's MSD from -log f = q^2 MSD / 4."""
    observed = model.observed
    if "white_floor" in model.free:
        model = model.at({"white_floor": np.array([[min(observed.quiet_level or np.inf, observed.value[0].min())]])})
    amplitude = amplitude_from_power(model)
    exponent = -np.log1p(-np.clip((observed.value - model.floor.value) / amplitude, 0, 0.9))
    weights = observed.modes * (amplitude * observed.q**2 * np.exp(-exponent) / observed.value) ** 2
    msd = np.average(4 * exponent / observed.q**2, axis=1, weights=weights)
    positive = np.maximum(msd, msd.max() / 1000 + 1e-12)
    return model.at({"log_msd": np.log(positive)[:, None], "log_amplitude": np.log(amplitude)[None]})


def from_earlier_fit(model: Model, earlier: Model) -> Model:
    """Return the model at the values that a fit of the same run found, when the run was shorter.

    Beyond the lags that it had, the MSD goes on as the power law of its last decade.
    """
    lags, earlier_lags = np.log(model.observed.lags), np.log(earlier.observed.lags)
    values = {}
    for name in model.free.keys() & earlier.free.keys():
        known = earlier.values[name].ravel()
        if model.free[name].per is Per.LAG:
            decade_before = np.interp(earlier_lags[-1] - np.log(10), earlier_lags, known)
            beyond = np.maximum(lags - earlier_lags[-1], 0) * (known[-1] - decade_before) / np.log(10)
            values[name] = (np.interp(lags, earlier_lags, known) + beyond)[:, None]
        elif model.free[name].per is Per.BAND:
            values[name] = np.interp(model.observed.q, earlier.observed.q, known)[None]
        else:
            values[name] = earlier.values[name]
    return model.at(values)
