"""Compares the models of directed motion, by the one rule: a freer model must gain clearly in chi-squared."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import IsfModel
from rt_ddm.inference.answers.joint_fit import JointFit, fit_jointly
from rt_ddm.inference.answers.model_fit import ModelFit
from rt_ddm.inference.answers.model_table import MODELS
from rt_ddm.inference.answers.particles_in_view import FEW, count_of
from rt_ddm.inference.decay.decay import Decay
from rt_ddm.inference.decay.free_decay import PLATEAU
from rt_ddm.inference.model.gains import is_clear_gain
from rt_ddm.inference.motion.kind import q_exponent_of
from rt_ddm.inference.numerics.budget import Quantity, Source, Systematic

GEOMETRY = Source("geometry", "not knowing how the sample moves", "name the model: planar, schulz or ballistic")
SHAPE = Source("shape", "cells that seem to be long, and not round", "use --model rods")
NOT_GAUSSIAN = Source("not_gaussian", "directed steps, which are not Gaussian", "read a model's speed instead")
GEOMETRIES = ("schulz", "planar")  # of round swimmers
ROUND = 0.9  # the lowest power of q in the decay rate that round particles show. That of rods is lower.


@dataclass(frozen=True)
class DirectedModels:
    """Each model is fitted when it is first asked for. `q` and `lag_time` are in the result's units."""

    free: Decay
    q: Floats
    whole_q: Floats  # with the axial part that the optics add
    lag_time: Floats
    _fits: dict[str, JointFit] = field(default_factory=dict)

    def fit_of(self, model: IsfModel) -> JointFit:
        if model.name not in self._fits:
            q = self.q if model.is_planar else self.whole_q
            self._fits[model.name] = fit_jointly(self.free.fit, model, q, self.lag_time)
        return self._fits[model.name]

    @cached_property
    def best(self) -> JointFit:
        """The model that suits. They are tried from the fewest parameters to the most."""
        power = q_exponent_of(self.free)
        may_be_long = power is None or power.low < ROUND
        steps = [GEOMETRIES, ("rods",)] if may_be_long else [GEOMETRIES]
        best = self.fit_of(MODELS["ballistic"])
        for names in steps:
            freer = min((self.fit_of(MODELS[name]) for name in names), key=_chi_squared)
            added = len(freer.values) - len(best.values)
            if freer.fit.converged and is_clear_gain(_chi_squared(best) - _chi_squared(freer), best.fit, added):
                best = freer
        return best

    @property
    def is_elongated(self) -> bool:
        """Whether the sample is of rods that move along their axis."""
        power = q_exponent_of(self.free)
        return self.best.law.isf_model.name == "rods" or bool(power and power.high < ROUND)

    @cached_property
    def decay(self) -> Decay:
        """The ISF, with A and B from the best model unless the free decay fits clearly better."""
        best = self.best
        gain = float(best.fit.point.chi_squared_per_band.sum() - self.free.fit.point.chi_squared_per_band.sum())
        is_free_better = is_clear_gain(gain, best.fit, self.q.size) or not best.fit.converged
        decay = replace(self.free, further_errors=best.chance_shifts_of_isf)
        if is_free_better:
            return decay
        # Cells that neither swim nor diffuse within the run cannot be told from dust, which is no part of f.
        isf = best.fit.model.isf.value
        still = float(np.clip(np.median(isf[-1, isf.shape[1] // 2 :]), 0, 0.9))
        to_dust = Systematic(PLATEAU, -still * (1 - isf) / (1 - still), is_one_sided=True)
        return replace(decay, fit=best.fit, further_errors=(*decay.further_errors, to_dust))

    @property
    def msd(self) -> Floats:
        """The MSD in the plane that swimmers' speeds give, in px^2. At low q, 1 - f is q^2 MSD / 4 for any motion."""
        joint = min((self.fit_of(MODELS[name]) for name in GEOMETRIES), key=_chi_squared)
        low_q = 0.1 / (joint.values["speed"] * self.lag_time)
        isf = joint.law.isf_model.function(low_q, self.lag_time, *joint.values.values())
        return 4 * (1 - isf) / (low_q * self.free.fit.observed.q[0] / self.q[0]) ** 2

    def allowing_for_other_models(self, found: ModelFit, *, is_given: bool) -> ModelFit:
        """Let the speed reach that of the other models which may hold instead.

        One that is given must only allow for rods, which look slower than round cells do. One that was chosen for the
        user must allow for each geometry that fits too. A few cells rule none out, for their speeds are not smooth.
        """
        if not (found.speed and found.model.name in (*GEOMETRIES, *["ballistic"] * (not is_given))):
            return found
        speed = found.speed
        if is_given and self.best.law.isf_model.name == "rods":
            speed = _reaching(speed, SHAPE, self.best.values["speed"])
        elif not is_given:
            chosen = self.fit_of(found.model)
            is_few = count_of(chosen.fit.observed) < FEW
            others = [self.fit_of(MODELS[name]) for name in GEOMETRIES if name != found.model.name]
            ratios = [
                other.values["speed"] / chosen.values["speed"]
                for other in others
                if is_few or not is_clear_gain(_chi_squared(other) - _chi_squared(chosen), other.fit, 1)
            ]
            speed = _reaching(
                speed, GEOMETRY, float(speed.value) * min(ratios, key=lambda x: abs(np.log(x)), default=1)
            )
        return replace(found, overall=found.overall | {"speed": speed})


def _reaching(speed: Quantity, source: Source, other: float) -> Quantity:
    """Return the speed with an interval that holds another one, and as much beyond it as beyond its own value."""
    gap = speed.value * np.log(other / speed.value) if speed.is_positive else other - speed.value
    own = speed.whole_error[int(gap > 0)]
    return speed.allowing(source, np.sign(gap) * np.sqrt((abs(gap) + own) ** 2 - own**2), is_one_sided=True)


def _chi_squared(joint: JointFit) -> float:
    return joint.fit.point.chi_squared
