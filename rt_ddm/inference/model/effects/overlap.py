"""A flow that was followed carries particles out of the field. Two frames then share only the overlap of their tapers.

That is a factor of f, the same at all q: the taper's correlation with itself, at the distance that the flow has
covered. Light that falls towards the edges as exp(-vignetting (r / side)^2) is part of the taper. Dust dims the
particles behind it, so a share `dimming` of the power is lost once they have flowed past it.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.geometry import Geometry
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Prior
from rt_ddm.inference.model.weights import shift_of_log_msd
from rt_ddm.inference.numerics.budget import Source, Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed

DUST_SIZE = 6.0  # px
DUST_MSD = 0.002  # px^2 per px of flow. A speck dims one side of a passing particle first, which looks like a step.
MOST_BENT = 0.3  # of c a, beyond which its first order means nothing
EDGE_ERROR = 0.02  # of the overlap, once it is a narrow strip, whose leakage between rings is not undone


@dataclass(frozen=True)
class Overlap(Effect):
    name = "overlap"
    source = Source("overlap", "particles that flow out of the field", "use a wider field or a slower flow")
    dust = Source("passing_dust", "dust that the particles flow past", "clean the optics, or slow the flow")
    spot_area: float = 0.0  # px^2, the a of a spectrum A(q) = exp(-a q^2) with the same mean q^2

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.followed is not None

    def parameters(self, observed: Observed) -> list[Parameter]:
        """A `vignetting` of 1 leaves the corners 60% of the light."""
        return [
            Parameter("vignetting", 0.0, prior=Prior(0.0, 0.5, self.source)),
            Parameter("dimming", 0.0, low=0.0, high=0.5, prior=Prior(0.0, 0.02, self.source)),
        ]

    def factor(self, model: Model) -> Dual:
        """The overlap's log is close to linear in the vignetting."""
        observed = model.observed
        assert observed.geometry and observed.followed is not None
        shifts = observed.lags[:, None, None] * observed.followed  # The flow may differ between the blocks of time.
        even = overlap_of(observed.geometry, shifts).mean(axis=1, keepdims=True) + 1e-12
        shaded = overlap_of(observed.geometry, shifts, vignetting=1.0).mean(axis=1, keepdims=True) + 1e-12
        squared = np.sum(shifts**2, axis=2)
        past_dust = np.mean(squared / (squared + DUST_SIZE**2), axis=1, keepdims=True)
        return (model["vignetting"] * np.log(shaded / even)).exp() * (1 - model["dimming"] * past_dust) * even

    def exponent(self, model: Model) -> Dual:
        """Return what the tapers' slopes add. They dim one side of a wide spot first, which moves its centre.

        The image's correlation, a Gaussian of area a, is multiplied by the overlap's curvature c, less that at rest,
        which the unmixing undoes. To first order, log f gains c a (1 - a q^2).
        """
        observed = model.observed
        assert observed.geometry and observed.followed is not None
        shifts = np.outer(observed.lags, observed.followed.mean(axis=0))
        reach = max(np.sqrt(2 * self.spot_area), 1.0)
        curvature = _curvature(observed.geometry, shifts, reach) - _curvature(observed.geometry, np.zeros(2), reach)
        area = model.msd / 4 + self.spot_area
        return (area * curvature[:, None]).clip(-MOST_BENT, MOST_BENT) * (area * observed.q**2 - 1)

    def renewed(self, model: Model) -> Self:
        mean_square = np.average(model.observed.q**2, weights=model.amplitude.value[0] * model.observed.modes)
        return replace(self, spot_area=float(1 / mean_square))

    def systematics(self, model: Model) -> list[Systematic]:
        change = model.amplitude.value * model.decay.value * EDGE_ERROR * (1 - model.factors[self.name].value)
        assert model.observed.followed is not None
        distance = model.observed.lags * np.hypot(*model.observed.followed.T).mean()
        return [
            Systematic(self.source, shift_of_log_msd(model, change)),
            Systematic(self.dust, -DUST_MSD * distance / model.msd.value[:, 0], is_one_sided=True),
        ]


def overlap_of(geometry: Geometry, shifts: Floats, vignetting: float = 0.0) -> Floats:
    """Return the share of the image's power that two frames have in common, at these shifts (..., 2) in px."""
    along_x, along_y = (
        np.interp(np.abs(shift), np.arange(side), _taper_correlation(geometry, side, vignetting), right=0)
        for shift, side in zip(np.moveaxis(shifts, -1, 0), (geometry.width, geometry.height), strict=True)
    )
    return along_x * along_y


def _curvature(geometry: Geometry, shifts: Floats, reach: float) -> Floats:
    """Return the overlap's Laplacian over its value, by differences across this many px."""
    around = shifts[..., None, :] + reach * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    return (overlap_of(geometry, around).sum(axis=-1) / (overlap_of(geometry, shifts) + 1e-12) - 4) / reach**2


@lru_cache(maxsize=8)
def _taper_correlation(geometry: Geometry, side: int, vignetting: float) -> Floats:
    taper = geometry.taper(side) * np.exp(-vignetting * np.linspace(-0.5, 0.5, side) ** 2)
    return np.correlate(taper, taper, "full")[side - 1 :] / (taper @ taper)
