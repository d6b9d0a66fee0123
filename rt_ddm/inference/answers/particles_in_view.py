"""The error from which particles happen to be in view. They change too slowly for the draws to show it."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.numerics.budget import Source

PARTICLES = Source("particles", "the few particles in view", "use a wider field, or combine several fields")
AREA_PER_PARTICLE = 55.0  # px^2, in a usual sample, since particles are not counted


def error_of_mean(fit: Fit, spread: Floats) -> Floats:
    """Return the 95% half-width of the mean of a property that has this spread among the particles."""
    field = fit.observed.field or 256  # px, for a structure function from elsewhere
    return 2 * spread * np.sqrt(AREA_PER_PARTICLE) / field


def error_of_share(fit: Fit, share: Floats) -> Floats:
    """Return the same for the share of the particles that are of one kind."""
    return error_of_mean(fit, np.sqrt(np.clip(share * (1 - share), 0, None)))
