"""The camera's noise, which adds the same floor B to D at every lag."""

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed


class Noise(Effect):
    """White, unless it was measured beforehand."""

    name = "noise"

    def parameters(self, observed: Observed) -> list[Parameter]:
        if observed.known_floor is not None:
            return []
        return [Parameter("white_floor", observed.value[0].min() / 2, low=0.0)]

    def floor(self, model: Model) -> Dual:
        known = model.observed.known_floor
        return model["white_floor"] if known is None else Dual(known)
