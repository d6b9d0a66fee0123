"""Bad pixels that were filled from their neighbours or faded out.

Filling smooths the noise a little. Fading mixes each wave vector q with those within k of it, where k^2 is the mask's
roughness. The window's own mixing is undone, and this is not, so it moves the decay rate by a few times k^2 / q^2.
"""

import numpy as np

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.numerics.budget import Source, Systematic
from rt_ddm.inference.structure.structure_function import Observed

MAX_FILLING_ERROR = 0.02  # of the MSD. Simulations give about the share that was filled, up to this.
MIXING = 3.0


class Masking(Effect):
    name = "masking"
    source = Source("masking", "masked pixels", "choose a region without them")
    needs_msd = True

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.filled_share > 0 or observed.mask_roughness > 0

    def systematics(self, model: Model) -> list[Systematic]:
        observed = model.observed
        from_filling = min(observed.filled_share, MAX_FILLING_ERROR)
        from_fading = MIXING * observed.mask_roughness / np.mean(observed.q**2)
        return [Systematic(self.source, np.full(observed.lags.size, np.hypot(from_filling, from_fading)))]
