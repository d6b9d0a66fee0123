"""What a beat does to the free decay: f gains the factor

    share c(lag) + (1 - share) exp(-other_rate lag),
    c = [exp(-k (1 - cos(2 pi frequency lag))) - m] / (1 - m),   k = (q stroke)^2 / 4

In c, the exponential is the ISF of strokes of Gaussian sizes, and m is its mean over a period, so c swings about zero.
For strokes smaller than the features, c is a cosine. For wider ones, it is a narrow peak at each period. The free decay
is then the loss of the phase, and A is the level that D swings about.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import i0e

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Per, Prior
from rt_ddm.inference.numerics.dual import Dual, differentiated
from rt_ddm.inference.structure.structure_function import Observed


@dataclass(frozen=True)
class Swing(Effect):
    """The share is under 1 where other motion, such as diffusion, makes a part of the decay."""

    name = "swing"
    frequency: float  # roughly, in cycles per frame

    def parameters(self, observed: Observed) -> list[Parameter]:
        rough = self.frequency
        slowest = np.log(2 / observed.lags[-1])
        return [
            Parameter("frequency", rough, low=0.6 * rough, high=1.6 * rough, longest_step=0.02 * rough),
            Parameter("log_stroke", -np.log(np.median(observed.q)), prior=Prior(0.0, 2.0), longest_step=0.5),
            Parameter("swinging_share", 1.0, Per.BAND, low=0.0, high=1.0, prior=Prior(1.0, 0.3), longest_step=0.3),
            # What does not decay within the run is background.
            Parameter("log_other_rate", slowest + 1, Per.BAND, slowest, 0.0, Prior(slowest + 1, 2.0), longest_step=1.0),
        ]

    def factor(self, model: Model) -> Dual:
        phase = model["frequency"] * (2 * np.pi * model.observed.lags[:, None])
        k = (2 * model["log_stroke"]).exp() * (model.observed.q**2 / 4)
        return model["swinging_share"] * differentiated(_about_zero, phase, k) + _of_other_motion(model)

    def middle(self, model: Model) -> Floats:
        """Return the f that is swung about: (lags, bands)."""
        return model.decay.value * _of_other_motion(model).value


def _of_other_motion(model: Model) -> Dual:
    exponent = model["log_other_rate"].exp() * model.observed.lags[:, None]
    return (1 - model["swinging_share"]) * (-exponent.clip(0, 50)).exp()


def _about_zero(phase: Floats, k: Floats) -> Floats:
    mean = i0e(k)
    return (np.exp(-k * (1 - np.cos(phase))) - mean) / (1 - mean)
