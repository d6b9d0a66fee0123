"""The weights of the fit, from the scatter that a model expects of D. No interval rests on them."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.lag_covariance import inverse_covariance
from rt_ddm.inference.model.least_squares import weigh
from rt_ddm.inference.model.model import Model, decay_time_of
from rt_ddm.inference.structure.structure_function import WEIGHT_FLOOR

# The weights allow for errors of the model, so a good fit has a reduced chi-squared of this or less, and not of 1.
USUAL_CHI_SQUARED = 0.25
MAX_BAND_CHI_SQUARED = 2.0  # over the median band's. Beyond it, dust or a codec spoils a band, which loses weight.
# Saturation, gamma, dust and the frame's edges put a little of the strong bands' signal at every q, with their slow
# decay. That swamps a band far down the spectrum's tail, or at a zero of the particles' form factor.
STRAY_SHARE = 0.003
SPECKLE_VARIANCE = 2.0  # the variance of log A from one mode's pattern. The taper ties neighbouring modes.
LOSSY_FLOOR_SCATTER = 0.1  # of a band's first D; a codec's noise follows the image, and no smooth function of q


def band_weights(model: Model) -> Floats:
    """Return the inverse covariance (bands, lags, lags) of each band's lags."""
    observed = model.observed
    # A flow carries the pattern along and adds no chance of its own, so it is the particles' own motion that scatters.
    own = model.isf_at_rest
    signal = np.maximum(model.amplitude.value[0] * np.max(1 - own, axis=0), 0)
    noise = np.maximum(model.floor.value.mean(axis=0), observed.value[0] / 100)
    decay_time = decay_time_of(own, observed.lags)
    # What is lost in the first lag beyond one exponential, as by the rattle in a Maxwell fluid, scatters as noise does.
    rattle = np.maximum(model.amplitude.value[0] * (1 - own[0]) + signal * np.expm1(-observed.lags[0] / decay_time), 0)
    rattle *= not observed.lossy  # A video codec's first lag is its own.
    weights = inverse_covariance(observed, signal - rattle, noise + rattle, decay_time)
    if own is not model.isf.value:
        weights = _allowing(weights, speckle_in_flow(model).T)
    if not observed.lossy:  # A video codec's own errors are larger, and of another shape.
        rise = np.maximum(observed.value - noise, 0)
        of_strong_bands = np.average(rise, axis=1, weights=observed.modes * rise.max(axis=0) + 1e-300)
        weights = _allowing(weights, np.outer(np.full(noise.size, STRAY_SHARE), of_strong_bands))
    if observed.lossy or observed.is_jpeg:
        weights = _allowing(weights, np.outer(observed.value[0], np.full(observed.lags.size, LOSSY_FLOOR_SCATTER)))
    chi_squared = np.sum(model.residual * weigh(weights, model.residual), axis=0)
    excess = chi_squared / (MAX_BAND_CHI_SQUARED * np.median(chi_squared) + 1e-300)
    return weights / np.maximum(excess, 1)[:, None, None]


def speckle_in_flow(model: Model) -> Floats:
    """Return the standard error (lags, bands) of what a flow adds to D. The pattern that it carries is one draw."""
    carried = model.amplitude.value * (model.isf_at_rest - model.isf.value)
    return carried * np.sqrt(SPECKLE_VARIANCE / model.observed.modes)


def _allowing(weights: Floats, error: Floats) -> Floats:
    """Return the weights once each band's covariance has gained one error of this shape (bands, lags)."""
    weighted = (weights @ error[:, :, None])[:, :, 0]
    scaled = weighted / np.sqrt(1 + np.sum(weighted * error, axis=1, keepdims=True))
    return weights - scaled[:, :, None] * scaled[:, None, :]


def with_own_errors(weights: Floats, error: Floats) -> Floats:
    """Return the weights once each point has gained an independent error of this size (lags, bands)."""
    return np.linalg.solve(np.eye(len(error)) + weights * error.T[:, None, :] ** 2, weights)


def shift_of_log_msd(model: Model, change: Floats) -> Floats:
    """Return how far a small change (lags, bands) of D moves log MSD at each lag, with all else as it is."""
    weighted = point_weights(model) * model.by_log_msd
    return np.sum(weighted * change, axis=1) / (np.sum(weighted * model.by_log_msd, axis=1) + 1e-300)


def point_weights(model: Model) -> Floats:
    """Return the inverse variance (lags, bands) of each point taken alone."""
    value = np.maximum(model.structure_function.value, model.observed.value / 3)
    signal_share = np.clip(1 - model.floor.value / value, 0, 1)
    return 1 / (value**2 * (model.observed.relative_variance(signal_share, model.decay_time) + WEIGHT_FLOOR**2))
