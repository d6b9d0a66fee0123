"""Motion along the optical axis, which decorrelates the image by the same factor at every q:

    g = (1 + s qz^2 MSD / 2)^(-1 / 2s),   0 < s <= 1.

A Gaussian slice of width w has s = 1 and qz^2 = 1 / (2 w^2). One fixed axial wave number qz is the limit of small s.
Long lags rest on the lowest bands, so a fit without g inflates A there, and shows a false plateau.
"""

import numpy as np

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Prior
from rt_ddm.inference.numerics.budget import Source
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed

# Optics resolve less along their axis than across it, so qz^2 is expected within this share of the image's mean q^2.
EXPECTED_SHARE = 0.15


class AxialMotion(Effect):
    name = "axial"
    source = Source("axial", "motion along the optical axis", "use a lower numerical aperture or a thinner cell")
    needs_msd = True

    def parameters(self, observed: Observed) -> list[Parameter]:
        return [
            Parameter("q_z_squared", 0.0, low=0.0, prior=Prior(0.0, expected_q_z_squared(observed), self.source)),
            Parameter("axial_shape", 0.5, low=0.02, high=1.0, prior=Prior(0.5, 0.3, self.source)),
        ]

    def exponent(self, model: Model) -> Dual:
        return axial_exponent(model["q_z_squared"], model["axial_shape"], model.msd)


def axial_exponent(q_z_squared: Dual, shape: Dual, msd: Dual) -> Dual:
    """Return -log g."""
    return (1 + shape * 0.5 * q_z_squared * msd).clip(1e-3).log() / (2 * shape)


def expected_q_z_squared(observed: Observed) -> float:
    """Return the spread of the prior on qz^2, in (rad/px)^2."""
    rise = np.abs(observed.value[-1] - observed.value[0])
    return EXPECTED_SHARE * float(np.average(observed.q**2, weights=rise * observed.modes + 1e-300))
