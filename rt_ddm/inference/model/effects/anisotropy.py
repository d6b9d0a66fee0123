"""Motion that is faster along one axis.

With the MSD along the angle a in proportion to 1 + e cos 2(a - angle), and x = q^2 MSD / 4, a ring's mean of f gains
the factor I0(e x). The skew e is measured from the part of D in cos 2a, in `msd/directions.py`.
"""

from dataclasses import dataclass

from scipy.special import i0e, i1e

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.numerics.dual import Dual


@dataclass(frozen=True)
class Anisotropy(Effect):
    name = "anisotropy"
    needs_msd = True
    skew: float
    axis: tuple[float, float] = (1.0, 0.0)  # cos and sin of twice the angle

    def exponent(self, model: Model) -> Dual:
        reach = self._reach(model)
        scaled = i0e(reach.value)
        return -reach - reach.through(scaled, i1e(reach.value) - scaled).log()

    def apparent_velocity(self, model: Model, x: Dual, y: Dual) -> tuple[Dual, Dual]:
        """Return the velocity as a ring's cross spectrum shows it, at each lag and band.

        Modes along the slow axis last longer, so flow along that axis counts for more, by I1(e x) / I0(e x).
        """
        reach = self._reach(model).clip(1e-6)
        ratio = i1e(reach.value) / i0e(reach.value)
        excess = reach.through(ratio, 1 - ratio / reach.value - ratio**2)
        cos, sin = self.axis
        return x - excess * (cos * x + sin * y), y - excess * (sin * x - cos * y)

    def _reach(self, model: Model) -> Dual:
        """Return e x."""
        return (model.msd * (self.skew * model.observed.q**2 / 4)).clip(0)
