"""f = exp(-t / tau): particles of one size that diffuse."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import TAU, IsfModel, rate_from_tau


def isf(q: Floats, t: Floats, tau: Floats) -> Floats:
    return np.exp(-t / tau)


MODEL = IsfModel("exponential", isf, (TAU,), lambda q, tau: [(tau,)], rate_from_tau)
