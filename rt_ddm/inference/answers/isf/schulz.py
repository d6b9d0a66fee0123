"""Swimmers in three dimensions, with a Schulz distribution of speeds."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import IsfModel, IsfParameter, Swimming


def schulz(q: Floats, t: Floats, speed: Floats, width: Floats, share: Floats, diffusion: Floats) -> Floats:
    """Return f for a `share` of straight swimmers in three dimensions, among cells that all diffuse.

    Their speeds follow a Schulz distribution whose standard deviation is `width` times its mean.
    """
    order = width**-2 - 1
    reach = q * speed * t * width**2
    swimming = np.sinc(order * np.arctan(reach) / np.pi) * np.arctan(reach) / reach / (1 + reach**2) ** (order / 2)
    return np.exp(-diffusion * q**2 * t) * (1 - share + share * swimming)


def mean_cosine(phase: Floats, width: Floats) -> Floats:
    """Return the mean of cos x, where x has a Schulz distribution with this mean and this relative width."""
    scaled = phase * width**2
    return np.cos(np.arctan(scaled) / width**2) * np.exp(-np.minimum(np.log1p(scaled**2) / (2 * width**2), 50))


MODEL = IsfModel(
    "schulz",
    schulz,
    (
        IsfParameter("speed", "positive", "{length}/{time}"),
        IsfParameter("width", "share"),
        IsfParameter("swimming_share", "share", must_be_nonzero=True),
        IsfParameter("diffusion", "positive", "{length}^2/{time}"),
    ),
    lambda q, tau: [
        (fast / (q * tau), 0.5, share, slow / (q**2 * tau))
        for fast, share, slow in ((2.5, 0.8, 0.03), (6, 0.6, 0.2), (20, 0.5, 0.4), (60, 0.4, 0.6))
    ],
    decay_rate=lambda q, speed: speed * q,
    swimming=Swimming(straight_path=0.6, most_draws=4, errors=(0.02, 0.05, 0.02, 0.12)),
)
