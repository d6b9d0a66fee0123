"""Compares the models of directed motion, by the one rule: a freer model must gain clearly in chi-squared."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_model import IsfModel
from rt_ddm.inference.answers.joint_fit import JointFit, fit_jointly
from rt_ddm.inference.answers.model_fit import ModelFit
from rt_ddm.inference.answers.model_table import MODELS
from rt_ddm.inference.decay.decay import Decay
from rt_ddm.inference.model.selection import is_clear_gain
from rt_ddm.inference.motion.kind import q_exponent_of
from rt_ddm.inference.numerics.budget import Source

GEOMETRY = Source("geometry", "not knowing whether cells swim in a plane", "give --model planar or schulz")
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
        steps = [["schulz", "planar"], ["rods"]] if may_be_long else [["schulz", "planar"]]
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
        return replace(
            self.free, fit=self.free.fit if is_free_better else best.fit, of_particles=best.chance_shifts_of_isf
        )

    def allowing_for_geometry(self, found: ModelFit) -> ModelFit:
        """Let the speed of a model that was chosen for the user reach that of the other geometry, if it fits too."""
        name = {"schulz": "planar", "planar": "schulz"}.get(found.model.name)
        if not (name and found.speed):
            return found
        chosen = self.fit_of(found.model)
        other = self.fit_of(MODELS[name])
        if is_clear_gain(_chi_squared(other) - _chi_squared(chosen), other.fit, 1):
            return found
        shift = found.speed.value * (other.values["speed"] / chosen.values["speed"] - 1)
        return replace(
            found, overall=found.overall | {"speed": found.speed.allowing(GEOMETRY, shift, is_one_sided=True)}
        )


def _chi_squared(joint: JointFit) -> float:
    return joint.fit.point.chi_squared
