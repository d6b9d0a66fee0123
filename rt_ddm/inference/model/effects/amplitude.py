"""The amplitude A(q): how much of the image's power at each q is the moving particles'. It is free in each band."""

import numpy as np

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Per
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed


class Amplitude(Effect):
    """Its log is fitted. That keeps it positive, and straightens the valley along which it trades against the MSD."""

    name = "amplitude"

    def parameters(self, observed: Observed) -> list[Parameter]:
        level = np.log(observed.value.max(axis=0))
        return [Parameter("log_amplitude", level, Per.BAND, low=level - 10, high=level + 20, longest_step=1.0)]

    def amplitude(self, model: Model) -> Dual:
        return model["log_amplitude"].exp()
