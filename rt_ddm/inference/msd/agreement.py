"""Whether low and high wave vectors give the same MSD. They do for Gaussian steps of one kind of particle."""

from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Ints, Mask
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.numerics.sampling import Sampled

MIN_BANDS_PER_LAG = 3
MAX_EXPONENT = 2.5  # of q^2 MSD / 4; beyond it a band has under 10% of its decay left
# d log D / d log MSD. Below 0.05 a fault in the noise floor is magnified 20 times, which only faint motion has to risk.
MIN_SENSITIVITY = (0.01, 0.05)


def constraining_bands(fit: Fit) -> Mask:
    """(lags, bands): where D says something about the MSD."""
    model = fit.model
    sensitivity = np.abs(model.by_log_msd) / np.maximum(model.value, 1e-300)
    return (model.exponent < MAX_EXPONENT) & (sensitivity > np.clip(sensitivity.max() / 6, *MIN_SENSITIVITY))


def gap_at_each_lag(fit: Fit, constraining: Mask) -> Sampled:
    """Log MSD from the high bands less that from the low ones, with all else as fitted.

    Each lag has its own halves, of equal information, so that the long lags are tested within the low bands.
    """
    model = fit.model
    information = model.point_weights * model.by_log_msd**2 * constraining
    share = information / (information.sum(axis=1, keepdims=True) + 1e-300)
    high = np.clip((np.cumsum(share, axis=1) - 0.5) / (share + 1e-300), 0, 1)
    gain = np.divide(2 * share * (2 * high - 1), model.by_log_msd, out=np.zeros_like(share), where=constraining)
    draws = np.sum(gain * (fit.observed.draws - fit.linear.predict(fit.draws)), axis=-1)
    return Sampled(np.sum(gain * model.residual, axis=-1), draws, fit.msd.freedom)


def gap_between_fits(fit: Fit, decade: Ints, constraining: Mask) -> tuple[Sampled, Mask]:
    """The gap in log MSD between fits of the high and the low bands, and the lags that both constrain.

    The halves hold equal information on the first decade, and keep the whole fit's floor, drift and axial factor.
    """
    model = fit.model
    information = np.cumsum((model.point_weights * model.by_log_msd**2)[decade].sum(axis=0))
    split = np.clip(np.searchsorted(information, information[-1] / 2), 2, information.size - 2)
    high = np.arange(information.size) >= split
    draws = fit.observed.draws - fit.floor_draws
    size = sum(model.value.shape)
    steps, compared = [], np.ones(len(model.value), bool)
    for half in (~high, high):
        linear = replace(
            fit.linear,
            weights=fit.linear.weights * half[:, None, None],
            shared=fit.linear.shared[:0],
            prior=fit.linear.prior[:size, :size],
        )
        steps.append(linear.split(linear.respond(np.concatenate([[model.residual], draws])))[0])
        compared &= constraining[:, half].sum(axis=1) >= MIN_BANDS_PER_LAG
    # Where A rests on the power spectrum, neither half fixes the MSD alone.
    gap = (steps[1] - steps[0]) * (1 - model.anchor)
    return Sampled(gap[0], gap[1:] * (1 + 2 * fit.memory / fit.observed.duration), fit.msd.freedom), compared
