"""The camera's noise, which adds the same floor B to D at every lag."""

import math

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Prior
from rt_ddm.inference.numerics.budget import Source
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed

WHITENESS = 0.002  # how far the noise may differ between high and low q, relatively, where it shows no trend


class Noise(Effect):
    """White, unless it was measured beforehand.

    Where the highest q hold noise alone, they measure it. The bands that move cannot tell it from an offset of a
    faint sample's MSD.
    """

    name = "noise"
    source = Source("noise", "the level of the noise", "give --noise-variance a recording of a still sample")

    def parameters(self, observed: Observed) -> list[Parameter]:
        if observed.known_floor is not None:
            return []
        if (level := observed.quiet_level) and observed.noise_fall is not None:
            prior = Prior(level, level * math.hypot(WHITENESS, observed.noise_fall), self.source)
            return [Parameter("white_floor", level, low=0.0, prior=prior)]
        return [Parameter("white_floor", observed.value[0].min() / 2, low=0.0)]

    def floor(self, model: Model) -> Dual:
        known = model.observed.known_floor
        return model["white_floor"] if known is None else Dual(known)
