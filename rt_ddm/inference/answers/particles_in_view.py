"""The error from which particles happen to be in view. They change too slowly for the draws to show it."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.structure.structure_function import Observed

AREA_PER_PARTICLE = 55.0  # px^2, in a usual sample, where particles are not counted
FEW = 30  # particles, below which a histogram of their speeds or sizes shows no shape


def error_of_mean(fit: Fit, spread: Floats) -> Floats:
    """Return the 95% half-width of the mean of a property that has this spread among the particles."""
    field = fit.observed.field or 256  # px, for a structure function from elsewhere
    return 2 * spread * np.sqrt(AREA_PER_PARTICLE) / field


def error_of_share(fit: Fit, share: Floats) -> Floats:
    """Return the same for the share of the particles that are of one kind."""
    return error_of_mean(fit, np.sqrt(np.clip(share * (1 - share), 0, None)))


def count_of(observed: Observed) -> float:
    """Return roughly how many particles are in view."""
    return observed.particles or (observed.field or 256) ** 2 / AREA_PER_PARTICLE


def error_of_lasting_mean(observed: Observed, renewal: float) -> float:
    """Return the 95% half-width of the mean of a property that each particle keeps, over its spread among them.

    The particles in view are replaced in `renewal` frames. The draws then show half of the variance. The other half
    stays, since particles come back.
    """
    unseen = (1 + np.exp(-observed.duration / max(4 * renewal, 1))) / 2
    return float(2 * np.sqrt(unseen / count_of(observed)))


def chance_velocity(observed: Observed, speed: float) -> float:
    """Return the mean velocity that particles of this speed, in random directions, exceed in one run of fifty."""
    return float(2 * speed / np.sqrt(count_of(observed)))
