"""f = exp(-(v q t)^gamma): a stretched or compressed decay whose time is 1 / (v q), as in an active network.

It is the fit that Gu, Luo, He, Helgeson and Valentine make to networks of actin and microtubules. The speed v is
defined by the decay time. Particles with Gaussian velocities have gamma = 2, and a mean speed of sqrt(pi) v.
"""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import IsfModel, IsfParameter, Swimming


def ballistic(q: Floats, t: Floats, speed: Floats, gamma: Floats) -> Floats:
    return np.exp(-np.minimum((speed * q * t) ** gamma, 50))


MODEL = IsfModel(
    "ballistic",
    ballistic,
    (IsfParameter("speed", "positive", "{length}/{time}"), IsfParameter("gamma", "positive")),
    lambda q, tau: [(1 / (q * tau), 1.5)],
    decay_rate=lambda q, speed: speed * q,
    swimming=Swimming(straight_path=0.6, most_draws=8, errors=(0.02, 0.03)),
    is_planar=True,
    is_joint=True,
)
