"""Whether low and high wave vectors give the same MSD. They do for Gaussian steps of one kind of particle."""

import numpy as np

from rt_ddm.data.arrays import Mask
from rt_ddm.inference.model.effects.amplitude import Amplitude
from rt_ddm.inference.model.effects.probe_power import ProbePower
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.laws import FreeMsd, first_decade
from rt_ddm.inference.model.least_squares import linearised
from rt_ddm.inference.numerics.budget import Quantity, Source
from rt_ddm.inference.numerics.solver import solve

WAVE_VECTORS = Source("wave_vectors", "wave vectors that disagree", "look for flow, crowding or mixed sizes")
MAX_EXPONENT = 2.5  # of q^2 MSD / 4; beyond it a band has under 10% of its decay left
# d log D / d log MSD. Below 0.05 a fault in the noise floor is magnified 20 times, which only faint motion has to risk.
MIN_SENSITIVITY = (0.01, 0.05)


def constraining_bands(fit: Fit) -> Mask:
    """Return where D says something about the MSD: (lags, bands)."""
    model = fit.model
    sensitivity = np.abs(model.by_log_msd) / np.maximum(model.structure_function.value, 1e-300)
    is_correlated = model.msd.value * fit.observed.q**2 / 4 < MAX_EXPONENT
    return is_correlated & (sensitivity > np.clip(sensitivity.max() / 6, *MIN_SENSITIVITY))


def gap_at_each_lag(fit: Fit, constraining: Mask) -> Quantity:
    """Return log MSD from the high bands less that from the low ones, with all else as fitted.

    Each lag has its own halves, of equal information, so that the long lags are tested within the low bands.
    """
    model = fit.model
    information = fit.information * constraining
    share = information / (information.sum(axis=1, keepdims=True) + 1e-300)
    high = np.clip((np.cumsum(share, axis=1) - 0.5) / (share + 1e-300), 0, 1)
    gain = np.divide(2 * share * (2 * high - 1), model.by_log_msd, out=np.zeros_like(share), where=constraining)
    unexplained = fit.observed.draws - fit.point.predict(fit.response_to_draws)
    value, draws = (np.einsum("lb,...lb->...l", gain, part) for part in (model.residual, unexplained))
    return Quantity(value, draws, fit.degrees_of_freedom(fit.observed.lags))


def gap_between_fits(fit: Fit) -> Quantity:
    """Return log MSD from a fit of the high bands, less that from a fit of the low ones, at each lag.

    The halves hold equal information on the first decade. Each has its own MSD and A, one linear step from the whole
    fit's. Where A rests on the image or the power spectrum, neither half fixes it alone, and the gap is zero.
    """
    model = fit.model
    lags = fit.observed.lags
    draws = fit.observed.draws - fit.point.layout.change(model.floor, fit.response_to_draws)
    changes = np.concatenate([model.residual[None], draws])
    gap = np.zeros((len(changes), lags.size))
    if not model.find(ProbePower):
        information = np.cumsum(fit.information[first_decade(lags)].sum(axis=0))
        split = np.clip(np.searchsorted(information, information[-1] / 2), 2, information.size - 2)
        is_high = np.arange(information.size) >= split
        own = model.holding_all(but=[FreeMsd.name, Amplitude.name])
        for sign, half in ((-1, ~is_high), (1, is_high)):
            point = linearised(own, fit.point.weights * half[:, None, None])
            gap += sign * solve(point.normal, point.project(changes))[:, point.layout.places["log_msd"].ravel()]
    return Quantity(gap[0], fit.short_run_factor * gap[1:], fit.degrees_of_freedom(lags))
