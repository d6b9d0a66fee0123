"""The weights of a band's lags: the inverse of their covariance in a Gaussian field that decays exponentially.

With R(k) the field's correlation function convolved with itself, lags l and m have the covariance
[4 R(0) - 4 R(l) - 4 R(m) + 2 R(l - m) + 2 R(l + m)] / (modes * frames). No interval rests on it.
"""

import numpy as np

from rt_ddm.data.arrays import Floats, compiled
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
    field = np.hstack([a**2 / np.tanh(1 / time) + 2 * a * b, a**2, b**2]) / modes
    weights = np.empty((*value.shape, lags.size))
    _fill(weights, lags, possible**-0.5, field, np.exp(-np.diff(lags, prepend=0) / time), diagonal)
    _invert(weights)
    if not np.isfinite(weights).all():
        raise np.linalg.LinAlgError("the covariance of a band's lags has no inverse")
    return weights


def warm_up_weights() -> None:
    """Compile or load the kernels now, so that no camera waits for them."""
    one = np.ones(1)
    matrices = np.ones((1, 1, 1))
    _fill(matrices, one, one, np.ones((1, 3)), one[None], one[None])
    _invert(matrices)


@compiled
def _fill(covariance: Floats, lags: Floats, scale: Floats, field: Floats, steps: Floats, diagonal: Floats) -> None:
    """Fill in each band's covariance.

    R(k) = (base + slope k) exp(-k / time) + white [k = 0]. `steps` is that decay from each lag to the next.
    """
    decay = np.empty(lags.size)
    for band in range(len(covariance)):
        base = field[band, 0]
        slope = field[band, 1]
        white = field[band, 2]
        for i in range(lags.size):
            decay[i] = steps[band, i] * (decay[i - 1] if i else 1.0)
            between = 1.0
            for j in range(i, -1, -1):
                single = (base + slope * lags[i]) * decay[i] + (base + slope * lags[j]) * decay[j]
                apart = (base + slope * (lags[i] - lags[j])) * between
                summed = (base + slope * (lags[i] + lags[j])) * decay[i] * decay[j]
                shared = (4 * (base + white - single) + 2 * (apart + summed)) * scale[i] * scale[j]
                covariance[band, i, j] = covariance[band, j, i] = shared
                between *= steps[band, j]
            covariance[band, i, i] += diagonal[band, i]


@compiled
def _invert(matrices: Floats) -> None:
    """Invert each matrix in place, by Gauss-Jordan. They need no pivoting, and for such small ones LAPACK is slower."""
    size = matrices.shape[1]
    row = np.empty(size)
    for band in range(len(matrices)):
        for k in range(size):
            pivot = 1 / matrices[band, k, k]
            matrices[band, k, k] = 1
            for j in range(size):
                row[j] = matrices[band, k, j] * pivot
            for i in range(size):
                factor = matrices[band, i, k]
                matrices[band, i, k] = 0
                for j in range(size):
                    matrices[band, i, j] -= factor * row[j]
            for j in range(size):
                matrices[band, k, j] = row[j]
