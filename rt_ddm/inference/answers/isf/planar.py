"""Swimmers in a plane, such as along a wall, with a Schulz distribution of speeds."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import map_coordinates, spline_filter

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf import schulz

MAX_REACH = 2000.0  # of q speed t in the table. The swimmers' part of f is a thousandth there.


def planar(q: Floats, t: Floats, speed: Floats, width: Floats, share: Floats, diffusion: Floats) -> Floats:
    """Return f for a `share` of straight swimmers, whose part is the mean of J0(q v t), among cells that diffuse."""
    widths, reaches = _table().shape
    reach = np.log1p(q * speed * t) / np.log1p(MAX_REACH) * (reaches - 1)
    places = np.broadcast_arrays(width * (widths - 1), np.minimum(reach, reaches - 1))
    swimming = map_coordinates(_table(), places, prefilter=False, mode="mirror")
    return np.exp(-diffusion * q**2 * t) * (1 - share + share * swimming)


@cache
def _table() -> Floats:
    """Return the mean of J0 over the speeds, by width from 0 to 1 and by log(1 + q speed t).

    J0(x) is the mean of cos(x sin a) over a, and the mean of a cosine over the speeds has a closed form.
    """
    spaced = (np.arange(256) + 0.5) / 256  # Squared, they crowd at the small angles that decide a long reach.
    phase = np.outer(np.expm1(np.linspace(0, np.log1p(MAX_REACH), 400)), np.sin(np.pi / 2 * spaced**2))
    rows = [schulz.mean_cosine(phase, width) @ spaced for width in np.linspace(0, 1, 41).clip(0.015)]
    return spline_filter(np.array(rows) / spaced.sum(), mode="mirror")


MODEL = replace(schulz.MODEL, name="planar", function=planar, is_planar=True)
