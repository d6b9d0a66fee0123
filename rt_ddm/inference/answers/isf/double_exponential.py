"""A fast and a slow exponential decay, as from two sizes of particle."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import TAU, IsfModel, IsfParameter, rate_from_tau


def isf(q: Floats, t: Floats, tau: Floats, slowness: Floats, share: Floats) -> Floats:
    """Return f. The slow decay takes (1 + slowness) times as long as the fast one, which keeps the two in order."""
    return share * np.exp(-t / tau) + (1 - share) * np.exp(-t / (tau * (1 + slowness)))


MODEL = IsfModel(
    "double-exponential",
    isf,
    (TAU, IsfParameter("slowness", "positive"), IsfParameter("fast_share", "share", must_be_nonzero=True)),
    lambda q, tau: [(tau / 2, 3, 0.5), (tau / 10, 20, 0.5), (tau / 1.5, 20, 0.8)],
    rate_from_tau,
)
