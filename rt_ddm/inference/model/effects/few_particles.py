"""A short run of few particles. Their steps are too few to look Gaussian, which bends the decay as a smaller A would.

So where A comes from the decay's shape, the truth may lie towards the A of the power spectrum. The shape of n
independent steps is good to about 1 / sqrt(n). A longer run shows that error in its own draws.
"""

import numpy as np

from rt_ddm.inference.model.effects.power_spectrum import amplitude_from_power
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.weights import shift_of_log_msd
from rt_ddm.inference.numerics.budget import PARTICLES, Systematic
from rt_ddm.inference.structure.structure_function import Observed

MIN_DECAYS = 4  # independent ones in a run. With fewer, chance can bend a curve as a decay would.


class FewParticles(Effect):
    name = "few_particles"
    source = PARTICLES
    needs_msd = True

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.particles is not None and observed.power is not None

    def systematics(self, model: Model) -> list[Systematic]:
        observed = model.observed
        assert observed.particles is not None
        decays = observed.duration / (2 * np.median(model.decay_time))
        if decays >= MIN_DECAYS:
            return []
        log_share = np.log(model.amplitude.value / amplitude_from_power(model))
        to_power = shift_of_log_msd(model, model.by_log_msd * log_share)
        return [Systematic(self.source, to_power.clip(-2 / np.sqrt(observed.particles * decays), 0), is_one_sided=True)]
