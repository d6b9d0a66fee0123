"""A lamp that flickers or fades. It adds (the relative change in brightness)^2 times the power spectrum to D."""

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed


class ChangingLamp(Effect):
    """The term's size is fitted, because the camera's offset, which is part of the brightness, is unknown."""

    name = "lamp"

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.lamp is not None

    def parameters(self, observed: Observed) -> list[Parameter]:
        return [Parameter("lamp_gain", 0.0, low=0.0)]

    def floor(self, model: Model) -> Dual:
        assert model.observed.lamp is not None
        return model["lamp_gain"] * model.observed.lamp
