"""The width of a ring. Its modes are taken to share one q, while A varies across it and favours one side."""

import numpy as np

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.numerics.budget import Source, Systematic


class RingWidth(Effect):
    name = "ring_width"
    source = Source("ring_width", "the width of the rings of q", "use a wider field")
    needs_msd = True

    def systematics(self, model: Model) -> list[Systematic]:
        """Spots 2.5 px wide in a field of 128 px put the MSD off by 0.5%. Undoing the leakage adds about as much."""
        return [Systematic(self.source, np.full(model.observed.lags.size, 0.008))]
