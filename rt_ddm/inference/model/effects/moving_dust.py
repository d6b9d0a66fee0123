"""Dust on a creeping stage. It moves with the particles' flow, and never decays.

The static power, 2 P - A - B, is what neither the particles nor the noise explain of the power spectrum P. The share
of it that lies on the slide, and not on the optics, adds that power times 1 - J0(q v lag) to D.
"""

import numpy as np

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter
from rt_ddm.inference.model.weights import shift_of_log_msd
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE, Quantity, Source, Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed


class MovingDust(Effect):
    name = "moving_dust"
    source = Source("moving_dust", "dust on a creeping stage", "clean the slide, and let the stage settle")
    is_optional = True

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        """One bead or clump is its own static power. Slow aggregates also decay late, but show no lasting flow."""
        return observed.is_spread and not observed.lossy and observed.followed is None and _shows_flow(observed)

    def parameters(self, observed: Observed) -> list[Parameter]:
        return [Parameter("share_on_slide", 0.0, low=0.0, high=1.0)]

    def power(self, model: Model) -> Dual:
        """Return the power that moves and does not decay, on the scale of A."""
        assert model.observed.power is not None
        static = 2 * model.observed.power - model.amplitude - model.floor
        return model["share_on_slide"] * static.clip(0)

    def term(self, model: Model) -> Dual:
        return self.power(model) * (1 - model.factors["flow"])

    def systematics(self, model: Model) -> list[Systematic]:
        """Dust also dims the particles behind it, which mixes slow modes into fast ones.

        In simulations that lowers the MSD by up to a quarter of the dust's share of the power.
        """
        dust = self.power(model).value
        share = shift_of_log_msd(model, model.by_log_msd * dust / (dust + model.amplitude.value))[0]
        return [Systematic(self.source, np.full(model.observed.lags.size, share / 4), is_one_sided=True)]


def _shows_flow(observed: Observed) -> bool:
    """Tell whether the cross spectrum differs from zero at some lag, by the scatter of the eight slowest draws."""
    measured = observed.directional
    if measured is None or observed.power is None or not measured.value.size:
        return False
    weights = (observed.modes * observed.q / np.abs(observed.power))[: measured.value.shape[-1]]
    count = np.array(min(8, len(measured.draws)))
    shift = Quantity(measured.value[:2] @ weights, measured.draws[:, :2] @ weights, count)
    return bool(shift.beyond_chance(BEYOND_CHANCE).any())
