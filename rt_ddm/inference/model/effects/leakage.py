"""Leakage between rings, in a structure function from another program.

The frame's edges leak power from low q to high q. It is undone in our own sums, and cannot be in those of others.
"""

import numpy as np

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.numerics.budget import Source, Systematic
from rt_ddm.inference.structure.structure_function import Observed


class Leakage(Effect):
    name = "leakage"
    source = Source("leakage", "leakage between rings", "analyse the frames themselves")
    needs_msd = True

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.power is None

    def systematics(self, model: Model) -> list[Systematic]:
        """In simulations the MSD is off by 1%, plus 1.4 times the displacement over the field's side."""
        field = 2 * model.observed.modes[0] / model.observed.q[0]  # A ring has pi times its number of modes.
        return [Systematic(self.source, np.minimum(0.01 + 1.4 * np.sqrt(model.msd.value[:, 0]) / field, 0.5))]
