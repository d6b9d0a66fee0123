"""Noise that is not white, as from a camera that smooths its image, or from a codec:

    B(q) = B(highest q) exp(a s + b s^2),   s = (q / the highest q)^2 - 1.

A Gaussian blur of the noise has b = 0.
"""

from dataclasses import dataclass, replace
from typing import Self

from rt_ddm.inference.model.effects.noise import Noise
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Prior
from rt_ddm.inference.numerics.budget import Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed


@dataclass(frozen=True)
class ColouredNoise(Effect):
    name = "coloured_noise"
    source = Noise.source
    is_optional = True
    first_msd_if_white: float | None = None  # px^2

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        """Noise that was smoothed still falls at the highest q. Where it does not, a shape would fit something else."""
        return observed.known_floor is None and observed.noise_fall is None

    @classmethod
    def is_certain(cls, observed: Observed) -> bool:
        """JPEG rounds the high q most coarsely. Over a white floor, that rise passes for a fast first step."""
        return observed.is_jpeg

    def parameters(self, observed: Observed) -> list[Parameter]:
        prior = Prior(0.0, 2.0, self.source)  # A blur of one pixel gives an `a` of about -2.
        return [Parameter(name, 0.0, prior=prior, longest_step=2.0) for name in ("floor_slope", "floor_bend")]

    def floor(self, model: Model) -> Dual:
        square = (model.observed.q / model.observed.q[-1]) ** 2 - 1
        colour = (model["floor_slope"] * square + model["floor_bend"] * square**2).exp()
        return model["white_floor"] * (colour - 1)

    def systematics(self, model: Model) -> list[Systematic]:
        """A floor of the right shape mimics an offset in the MSD, so the truth may lie towards the white floor's."""
        msd = model.msd.value[:, 0]
        offset = (self.first_msd_if_white or msd[0]) - msd[0]
        return [Systematic(self.source, offset / abs(msd), is_one_sided=True)]

    def renewed(self, model: Model) -> Self:
        return self if model.find(ColouredNoise) else replace(self, first_msd_if_white=float(model.msd.value[0, 0]))
