"""Tells a colour image from three unrelated channels that were saved as one."""

from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter

from rt_ddm.data.arrays import Pixels

PROBE_SIDE = 256
MIN_VARIANCE = 0.15  # of the strongest plane's, for a plane to show something
MAX_CORRELATION = 0.3


def are_unrelated(pixels: Pixels) -> bool:
    """Whether two planes each show structure above their noise, and not the same."""
    planes = np.moveaxis(pixels[:PROBE_SIDE, :PROBE_SIDE].astype(np.float32), -1, 0)
    details = planes - gaussian_filter(planes, (0, 4, 4))
    # The product of neighbours holds no noise.
    products = np.einsum("iyx,jyx->ij", details[:, 1:, :], details[:, :-1, :])
    strength = np.diag(products)
    shows = (strength > MIN_VARIANCE * strength.max()) & (strength > 0.5 * np.sum(details**2, axis=(1, 2)))
    return any(
        abs(products[a, b]) < MAX_CORRELATION * np.sqrt(strength[a] * strength[b])
        for a, b in combinations(np.flatnonzero(shows), 2)
    )
