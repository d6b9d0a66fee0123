"""Rods or filaments that move along their own axis in a plane, with a Schulz distribution of speeds.

A rod of length L at the angle a to q scatters in proportion to P^2, with P = sinc(q L cos a / 2). So high q sees only
the rods that lie across it, and those hardly move along it:

    f = exp(-D q^2 t) (1 + D_r t q^2 L^2 / 6)^(-1/2) [1 - share + share <P^2 cos(q v t cos a)> / <P^2>],

with the means over angles, lengths and speeds. The second factor is the overlap of P with itself, once rotational
diffusion D_r has turned the rod. With L = 0 it is `planar`.
"""

from collections.abc import Mapping

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf.schulz import mean_cosine
from rt_ddm.inference.answers.isf_model import IsfModel, IsfParameter, Swimming

ANGLES = 24


def rods(
    q: Floats,
    t: Floats,
    speed: Floats,
    width: Floats,
    share: Floats,
    diffusion: Floats,
    length: Floats,
    unevenness: Floats,
    turning: Floats,
) -> Floats:
    """Return f. `unevenness` is the standard deviation of the lengths over their mean, as `width` is of the speeds.

    The mean over angles is a sum over cells, which crowd where the rods lie across q.
    """
    edges = np.sin(np.pi / 2 * np.linspace(0, 1, ANGLES + 1) ** 2)  # of cos a
    middles = (np.arange(ANGLES) + 0.5) / ANGLES
    cosine = np.sin(np.pi / 2 * middles**2)[:, None, None]
    reach = q * speed * t
    along = np.maximum(q * length * cosine, 1e-3)
    brightness = middles[:, None, None] * (1 - mean_cosine(along, unevenness)) / along**2
    # Where the phase changes much across one cell, its cosine averages out.
    within_cell = np.exp(-np.minimum((reach * np.diff(edges)[:, None, None]) ** 2 / 24, 50))
    moving = np.sum(brightness * mean_cosine(reach * cosine, width) * within_cell, axis=0) / brightness.sum(axis=0)
    turned = 1 / np.sqrt(1 + turning * t * (q * length) ** 2 / 6)
    return np.exp(-diffusion * q**2 * t) * turned * (1 - share + share * moving)


def _excess_from_turning(fitted: Mapping[str, float]) -> float:
    """Return by how much the fitted speed may be too high, since the tips of a rod that turns pass for moving along.

    In simulations it is about 1.5 D_r L.
    """
    return 2 * fitted["rotational_diffusion"] * fitted["length"]


MODEL = IsfModel(
    "rods",
    rods,
    (
        IsfParameter("speed", "positive", "{length}/{time}"),
        IsfParameter("width", "share"),
        IsfParameter("swimming_share", "share"),
        IsfParameter("diffusion", "positive", "{length}^2/{time}"),
        IsfParameter("length", "positive", "{length}"),
        IsfParameter("length_width", "share"),
        IsfParameter("rotational_diffusion", "positive", "1/{time}"),
    ),
    lambda q, tau: [
        (fast / (q * tau), 0.35, share, slow / (q**2 * tau), long / q, 0.3, 0.0015 / tau)
        for fast, share, slow, long in ((2, 0.95, 0.01, 1), (4, 0.95, 0.01, 6), (12, 0.95, 0.01, 20), (5, 0.5, 0.1, 1))
    ],
    decay_rate=lambda q, speed: speed * q,
    swimming=Swimming(0.6, most_draws=8, errors=(0.05, 0.3, 0.1, 1.0, 0.15, 0.5, 1.0), excess=_excess_from_turning),
    is_planar=True,
    is_joint=True,
)
