"""Swimmers in a plane, such as along a wall, with a Schulz distribution of speeds."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import map_coordinates, spline_filter

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.models.isf import schulz

# The table's grid: the width from 0 to 1, and log(1 + q speed t).
WIDTHS, REACHES, MAX_REACH, ANGLES = 41, 400, 2000.0, 256


def planar(q: Floats, t: Floats, speed: Floats, width: Floats, share: Floats, diffusion: Floats) -> Floats:
    """A `share` of straight swimmers, whose part is the mean of J0(q v t), among cells that all diffuse."""
    reach = np.log1p(q * speed * t) / np.log1p(MAX_REACH) * (REACHES - 1)
    places = np.broadcast_arrays(width * (WIDTHS - 1), np.minimum(reach, REACHES - 1))
    swimming = map_coordinates(_table(), places, prefilter=False, mode="mirror")
    return np.exp(-diffusion * q**2 * t) * (1 - share + share * swimming)


@cache
def _table() -> Floats:
    """J0(x) is the mean of cos(x sin a) over a, and the mean of a cosine over the speeds has a closed form."""
    spaced = (np.arange(ANGLES) + 0.5) / ANGLES  # Squared, they crowd at the small angles that decide a long reach.
    phase = np.outer(np.expm1(np.linspace(0, np.log1p(MAX_REACH), REACHES)), np.sin(np.pi / 2 * spaced**2))
    rows = [
        (np.cos(np.arctan(phase * square) / square) * np.exp(-np.log1p((phase * square) ** 2) / (2 * square))) @ spaced
        for square in np.linspace(0, 1, WIDTHS).clip(0.015) ** 2
    ]
    return spline_filter(np.array(rows) / spaced.sum(), mode="mirror")


MODEL = replace(schulz.MODEL, name="planar", function=planar)
