"""A model of the ISF in the place of the MSD, in the one model of the structure function."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import IsfModel, IsfParameter
from rt_ddm.inference.model.effects.amplitude import Amplitude
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Per
from rt_ddm.inference.numerics.dual import Dual, differentiated
from rt_ddm.inference.structure.structure_function import Observed


class BandFloor(Effect):
    """A part of B that is free in each band."""

    name = "band_floor"

    def parameters(self, observed: Observed) -> list[Parameter]:
        return [Parameter("band_floor", 0.0, Per.BAND)]

    def floor(self, model: Model) -> Dual:
        return model["band_floor"]


def without_msd(fit: Fit) -> Model:
    """Return the fit's model with no law, and A and B free in each band. Flow, lamp and dust stay as fitted."""
    model = fit.model.without(*(effect.name for effect in fit.model.effects if effect.needs_msd or effect.is_law))
    return model.holding_all(but=[Amplitude.name]).adding(BandFloor())


@dataclass(frozen=True)
class IsfLaw(Effect):
    """f as an `IsfModel` gives it. A positive parameter is fitted as its log."""

    name = "isf_model"
    is_law = True
    isf_model: IsfModel
    q: Floats  # in the units of the model's parameters
    lag_time: Floats
    start: Floats  # (parameters, bands), or (parameters,) where all bands share them

    def parameters(self, observed: Observed) -> list[Parameter]:
        per = Per.BAND if self.start.ndim == 2 else Per.RUN
        return [_declared(one, start, per) for one, start in zip(self.isf_model.parameters, self.start, strict=True)]

    def natural(self, model: Model) -> list[Dual]:
        """Return the parameters as the `IsfModel` takes them."""
        fitted = [(one.kind, model[f"isf_{one.name}"]) for one in self.isf_model.parameters]
        return [value.exp() if kind == "positive" else value for kind, value in fitted]

    def factor(self, model: Model) -> Dual:
        def isf(*values: Floats) -> Floats:
            return self.isf_model.function(self.q[None], self.lag_time[:, None], *values)

        return differentiated(isf, *self.natural(model))


def _declared(parameter: IsfParameter, start: Floats, per: Per) -> Parameter:
    name = f"isf_{parameter.name}"
    if parameter.kind == "positive":  # The bounds keep a runaway finite.
        return Parameter(name, np.log(start), per, np.log(start) - 25, np.log(start) + 25, longest_step=1.5)
    if parameter.kind == "share":
        return Parameter(name, start, per, low=0.001, high=0.999, longest_step=0.3)
    return Parameter(name, start, per, longest_step=1.5 * np.where(start == 0, 1, np.abs(start)))
