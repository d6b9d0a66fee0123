"""What defocus adds to the decay in a wide-field image of a deep sample.

A spot that spreads with defocus has an axial wave number in proportion to q. Motion along the axis then scales
the whole MSD by about 1 + (NA / n)^2 / 14, and no fit can tell that from faster particles. The spots out of focus
also give A(q) a halo that goes as 1 / q, which shows when to allow for it.
"""

import numpy as np

from rt_ddm.inference.msd.fit import Fit

LARGEST_EFFECT = 0.04  # at a numerical aperture of 1.0 in water
CHANCE_POWER = 0.3  # a flat sample's halo stays below this power of 1 / q
MIN_BANDS = 6


def defocus_doubt(fit: Fit) -> float:
    """The relative half-width that the MSD needs. The halo's power p comes from log A = a - b q^2 - p log q."""
    amplitude, error = fit.amplitude.value, fit.amplitude.error
    known = amplitude > 3 * error
    if np.count_nonzero(known) < MIN_BANDS:
        return 0.0
    q, root = fit.observed.q[known], 1 / np.hypot(error[known] / amplitude[known], 0.05)
    design = np.column_stack([np.ones(q.size), q**2, -np.log(q)])
    power = np.linalg.lstsq(design * root[:, None], np.log(amplitude[known]) * root)[0][2]
    return LARGEST_EFFECT * float(np.clip(power / CHANCE_POWER - 1, 0, 1))
