"""f = exp(-(t / tau)^gamma): a stretched decay for gamma < 1, and a compressed one above."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import TAU, IsfModel, IsfParameter, rate_from_tau


def isf(q: Floats, t: Floats, tau: Floats, gamma: Floats) -> Floats:
    return np.exp(-((t / tau) ** gamma))


MODEL = IsfModel("stretched", isf, (TAU, IsfParameter("gamma", "positive")), lambda q, tau: [(tau, 1)], rate_from_tau)
