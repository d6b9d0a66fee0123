"""f = exp(-t / tau) (1 + p (t / tau)^2 / 2), where p is the polydispersity index."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import TAU, IsfModel, IsfParameter, rate_from_tau


def isf(q: Floats, t: Floats, tau: Floats, polydispersity: Floats) -> Floats:
    return np.exp(-t / tau) * (1 + polydispersity * (t / tau) ** 2 / 2)


MODEL = IsfModel(
    "cumulants", isf, (TAU, IsfParameter("polydispersity", "free")), lambda q, tau: [(tau, 0)], rate_from_tau
)
