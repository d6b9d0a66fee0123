"""A law for any decay: each band has a rate of its own, and all share one smooth family of shapes,

    f = (1 + tail x)^(-1 / tail),   x in proportion to (rate lag)^gamma.

With no tail it is the stretched or compressed exponential. A tail is what a spread of sizes or speeds adds. At short
lags 1 - f = q^2 MSD / 4 for any displacements, so gamma is the MSD's exponent even where they are far from Gaussian.

The law is there to find A and B. The ISF that is reported then follows the data, and not this formula.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rt_ddm.data.arrays import Floats, crossing
from rt_ddm.inference.decay.swing import Swing
from rt_ddm.inference.model import table
from rt_ddm.inference.model.effects.coloured_noise import ColouredNoise
from rt_ddm.inference.model.effects.plateau_limit import PlateauLimit
from rt_ddm.inference.model.effects.power_spectrum import amplitude_from_power
from rt_ddm.inference.model.fit import Fit, fitted, fitted_to_the_end, fitted_with_own_weights
from rt_ddm.inference.model.gate import GOOD_FIT
from rt_ddm.inference.model.model import Effect, Evidence, Model
from rt_ddm.inference.model.parameters import Parameter, Per, Prior
from rt_ddm.inference.model.weights import band_weights, with_own_errors
from rt_ddm.inference.numerics.budget import Source, Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed

SHARE_ERROR = 0.15  # with which the moving share is taken as 1. The budget holds the step from there to 0.
LAW_ERROR = 0.1  # of the rise of D, where the law misses the data by more than their scatter
PLATEAU = Source("plateau", "a decay that has not ended within the run", "record for longer")


class FreeDecay(Effect):
    """Gamma and the tail may each change steadily with log q."""

    name = "free_decay"
    is_law = True

    def parameters(self, observed: Observed) -> list[Parameter]:
        first, last = observed.lags[[0, -1]]
        fallen = np.maximum.accumulate(observed.value - observed.value[0], axis=0)
        start = -np.log(crossing(fallen, 0.63 * fallen[-1], observed.lags))
        return [
            Parameter(
                "log_decay_rate", start, Per.BAND, low=-np.log(1e5 * last), high=np.log(30 / first), longest_step=1.0
            ),
            Parameter("gamma", 1.2, low=0.2, high=2.5, prior=Prior(1.2, 1.0, PLATEAU), longest_step=0.4),
            Parameter("gamma_tilt", 0.0, prior=Prior(0.0, 0.2), longest_step=0.2),
            Parameter("tail", 0.3, low=0.01, high=4.0, prior=Prior(0.3, 0.7, PLATEAU), longest_step=0.5),
            Parameter("tail_tilt", 0.0, prior=Prior(0.0, 0.5, PLATEAU), longest_step=0.5),
        ]

    def gamma(self, model: Model) -> Dual:
        """Return gamma in each band."""
        return _tilted(model, "gamma")

    def exponent(self, model: Model) -> Dual:
        """The rate is that at which f has fallen to 1/e, whatever the shape."""
        tail = _tilted(model, "tail").clip(1e-3, 20)
        log_time = model["log_decay_rate"] + np.log(model.observed.lags)[:, None]
        power = (self.gamma(model) * log_time).clip(-50, 50).exp()
        return (1 + (tail.exp() - 1) * power).log() / tail


def _tilted(model: Model, name: str) -> Dual:
    log_q = np.log(model.observed.q)
    return model[name] * (model[f"{name}_tilt"] * (log_q - log_q.mean())).exp()


@dataclass(frozen=True)
class MovingShare(Effect):
    """Where the decay leaves A open, all of the power spectrum is taken to move. The truth may be any smaller share."""

    name = "moving_share"
    from_power: Floats | None = None  # (bands,), 2 P - B

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.power is not None

    def renewed(self, model: Model) -> Self:
        return replace(self, from_power=amplitude_from_power(model))

    def evidence(self, model: Model) -> list[Evidence]:
        if self.from_power is None:
            return []
        # All bands together count as one measurement, since the same dust is in all of them.
        error = SHARE_ERROR * np.sqrt(self.from_power.size)
        to_nothing = Systematic(PLATEAU, np.full(self.from_power.size, -1 / error), is_one_sided=True)
        return [Evidence((model.amplitude / self.from_power - 1) / error, systematics=(to_nothing,))]


def fit_free_decay(observed: Observed, swing: Swing | None = None) -> Fit:
    """Fit the free decay, with the noise, the lamp and the flow. It makes no use of an MSD.

    The usual weights favour the shape at the first lags, which is known best. A law that cannot follow that shape would
    then miss the plateau, as for long filaments. It is fitted again with an error of its own at each lag.
    """
    observed = replace(observed, common_msd=None, common_error=None)
    kinds = [kind for kind in table.EFFECTS if not (kind.needs_msd or kind.is_optional)]
    kinds += [ColouredNoise, PlateauLimit, MovingShare]
    model = Model(observed).adding(FreeDecay(), *(kind() for kind in kinds if kind.applies(observed)))
    rise = np.maximum(observed.value.max(axis=0) - model.floor.value[0], np.ptp(observed.value, axis=0))
    start = model.at({"log_amplitude": np.log(rise)[None]})
    if swing:
        start = _swinging(start, swing)
    fit = fitted_with_own_weights(start)
    if fit.reduced_chi_squared > GOOD_FIT:
        error = LAW_ERROR * np.maximum(np.maximum.accumulate(observed.value) - fit.model.floor.value, 0)
        fit = fitted(start.renewed(), with_own_errors(band_weights(start), error), least_gain=1.0)
        fit = fitted(fit.model.renewed(), with_own_errors(band_weights(fit.model), error))
    return fitted_to_the_end(fit)


def _swinging(start: Model, swing: Swing) -> Model:
    """Add a beat, which makes the first fall of f. What beats stays in place, so most of its power may never move."""
    model = start.without(MovingShare.name).adding(swing)
    half_the_rise = start.values["log_amplitude"] - np.log(2)
    over_two_periods = np.full_like(half_the_rise, np.log(swing.frequency / 2))
    return model.at({"log_amplitude": half_the_rise, "log_decay_rate": over_two_periods})
