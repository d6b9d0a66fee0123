"""D cannot level off above twice the power spectrum P. That keeps A from running away where f falls little."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.effects.power_spectrum import SPECKLE
from rt_ddm.inference.model.model import Effect, Evidence, Model
from rt_ddm.inference.numerics.budget import Systematic
from rt_ddm.inference.structure.structure_function import Observed

MAX_PLATEAU = 2.2  # of A + B, over P. A true trap's fit comes to 1.15 times 2 P by chance, so the limit is soft.


class PlateauLimit(Effect):
    name = "plateau_limit"
    needs_msd = True

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.power is not None

    def evidence(self, model: Model) -> list[Evidence]:
        power = model.observed.power
        first_lag = np.array([0])
        assert power is not None
        excess = model.amplitude + model.floor.at(first_lag) - MAX_PLATEAU * power
        if not np.any(is_active := excess.value[0] > 0):
            return []
        error = np.hypot(2 * _error_of_power(model.observed, power), (MAX_PLATEAU - 2) / 2 * power)
        return [
            Evidence(
                excess.clip(0) / error,
                first_lag,
                systematics=(Systematic(SPECKLE, 1.96 * is_active),),
            )
        ]


def _error_of_power(observed: Observed, power: Floats) -> Floats:
    """Return P's standard error. Each mode gives one independent value per decay time, which the rise of D shows.

    The taper ties the modes, and unmixing adds noise, which makes the error 2.5 times that of independent ones.
    """
    isf = np.clip(1 - observed.value / np.maximum(2 * power, 1e-300), 0, 1)
    correlation_time = np.trapezoid(isf**2, observed.lags, axis=0)
    return 2.5 * np.abs(power) * np.sqrt((1 + 2 * correlation_time) / observed.duration / observed.modes) + 1e-300
