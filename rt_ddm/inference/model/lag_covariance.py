"""The weights of a band's lags: the inverse of their covariance in a Gaussian field that decays exponentially.

With R(k) the field's correlation function convolved with itself, lags l and m have the covariance
[4 R(0) - 4 R(l) - 4 R(m) + 2 R(l - m) + 2 R(l + m)] / (modes * frames). No interval rests on it.
"""

from functools import lru_cache

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.structure.structure_function import WEIGHT_FLOOR, Observed

PLATEAU = 1.4  # decay times, beyond which a lag loses weight
EXACT_NOISE = 0.9  # the share of B that the model's own error spares, since noise is simpler than particles


def inverse_covariance(observed: Observed, signal: Floats, noise: Floats, decay_time: Floats) -> Floats:
    """Return the weights (bands, lags, lags), from each band's A, B and decay time."""
    lags = observed.lags
    duration = observed.duration
    a = signal[:, None] / 2  # the power of the signal in one frame
    b = noise[:, None] / 2  # and that of the noise
    time = decay_time[:, None]
    modes = observed.modes[:, None]

    def level(lag: Floats) -> Floats:
        return 2 * b - 2 * a * np.expm1(-lag / time)

    possible = duration - lags  # pairs
    value = level(lags)
    stride = np.maximum(possible / observed.pairs, 1)
    # Skipped pairs give each lag an error of its own.
    own = level(stride / 2) ** 2 * (stride - 1) / possible
    # Far out on the plateau, a lag repeats what shorter ones say, and spreads one frame's error over
    # distant blocks, where the draws would miss it.
    own += (value * lags / (PLATEAU * time)) ** 2 * time / duration
    diagonal = (own + 2 * b**2 / possible) / modes + (WEIGHT_FLOOR * (value - EXACT_NOISE * 2 * b)) ** 2
    base = (a**2 / np.tanh(1 / time) + 2 * a * b) / modes
    slope = a**2 / modes
    white = b**2 / modes

    # R(k) = (base + slope k) exp(-k / time) + white [k = 0]. Many pairs of lags share a sum or a difference.
    separations, place = _separations(tuple(lags.tolist()))
    convolved = (base + slope * separations) * np.exp(np.maximum(-separations / time, -200))
    single = convolved[:, place[0].diagonal()]
    covariance = convolved[:, place[1]] + convolved[:, place[2]]
    covariance += (base + white - 2 * single)[:, :, None]
    covariance += (base + white - 2 * single)[:, None, :]
    covariance *= 2 / np.sqrt(np.outer(possible, possible))
    covariance[:, np.arange(lags.size), np.arange(lags.size)] += diagonal
    weights = np.linalg.inv(covariance)
    if not np.isfinite(weights).all():
        raise np.linalg.LinAlgError("the covariance of a band's lags has no inverse")
    return weights


@lru_cache(maxsize=4)
def _separations(lags: tuple[float, ...]) -> tuple[Floats, Ints]:
    """Return the values of l, |l - m| and l + m, and where each pair of lags finds these three among them."""
    one, other = np.meshgrid(lags, lags)
    values, place = np.unique([one, np.abs(one - other), one + other], return_inverse=True)
    return values, place.reshape(3, *one.shape)
