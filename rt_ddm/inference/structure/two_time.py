"""The two-time correlation map, as X-ray photon correlation spectroscopy draws it."""

import numpy as np

from rt_ddm.data.kinetics import ThinnedModes
from rt_ddm.inference.numerics.budget import Interval


def two_time(thinned: ThinnedModes) -> Interval:
    """Return the correlation (rings, times, times) between each two frames, over the modes of each ring:

        Re sum F(t1) conj F(t2) / sqrt(sum |F(t1)|^2 sum |F(t2)|^2).

    The bounds are Fisher's, with one independent value per mode, since the taper ties neighbours.
    """
    maps = []
    errors = []
    for ring in range(thinned.q.size):
        modes = thinned.modes[:, thinned.ring == ring].reshape(len(thinned.frames), -1).astype(float)
        modes /= np.linalg.norm(modes, axis=1, keepdims=True) + 1e-300
        maps.append(modes @ modes.T)
        errors.append(1.96 / np.sqrt(modes.shape[1] / 2))
    value = np.clip(maps, -1, 1).astype(np.float32)
    half = np.tanh(errors, dtype=np.float32)[:, None, None]
    return Interval(value, (value - half) / (1 - value * half), (value + half) / (1 + value * half))
