"""What defocus adds to the decay in a wide-field image of a deep sample.

A spot that spreads with defocus has an axial wave number in proportion to q. Motion along the axis then scales
the whole MSD by about 1 + (NA / n)^2 / 14, and no fit can tell that from faster particles. The spots out of focus
also give A(q) a halo that goes as 1 / q, which shows when to allow for it.
"""

import numpy as np

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.weights import point_weights
from rt_ddm.inference.numerics.budget import Source, Systematic

LARGEST_EFFECT = 0.08  # at a numerical aperture of about 1.1 in water
CHANCE_POWER = 0.3  # a flat sample's halo stays below this power of 1 / q


class Defocus(Effect):
    name = "defocus"
    source = Source("defocus", "particles out of focus", "use a lower numerical aperture or a thinner cell")
    needs_msd = True

    def systematics(self, model: Model) -> list[Systematic]:
        share = np.clip(_halo_power(model) / CHANCE_POWER - 1, 0, 1)
        return [Systematic(self.source, np.full(model.observed.lags.size, -LARGEST_EFFECT * share), is_one_sided=True)]


def _halo_power(model: Model) -> float:
    """Return p in log A = a - b q^2 - p log q. No band's A counts as better than 5%."""
    q = model.observed.q
    amplitude = model.amplitude.value[0]
    information = np.max(point_weights(model) * (amplitude * (1 - model.isf.value)) ** 2, axis=0)
    root = np.sqrt(information / (1 + 0.05**2 * information))
    design = np.column_stack([np.ones(q.size), q**2, -np.log(q)])
    return float(np.linalg.lstsq(design * root[:, None], np.log(amplitude) * root)[0][2])
