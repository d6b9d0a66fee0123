"""Two things that errors which are linear about the fit miss, at the long lags of the MSD."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.numerics.budget import SAMPLING, Quantity

MOST_OF_F = 0.95  # An error that takes away more of f than this leaves the MSD no upper bound, and counts as this much.


def with_long_lags_widened(msd: Quantity, fit: Fit, first: int) -> Quantity:
    """Return the MSD with a band that is skewed upwards, and that never narrows from the lag `first` on.

    A longer lag has fewer pairs and fewer bands. Its error rests on so few draws that it may still come out smaller.
    """
    sides = msd.whole_error / msd.value
    wanted = np.array([sides[0], np.maximum(sides[1], _upwards(sides[1], fit))])
    wanted[:, first:] = np.maximum.accumulate(wanted[:, first:], axis=1)
    below, above = msd.value * np.sqrt(wanted**2 - sides**2)
    return msd.allowing(SAMPLING, -below, is_one_sided=True).allowing(SAMPLING, above, is_one_sided=True)


def _upwards(error: Floats, fit: Fit) -> Floats:
    """Return the upper side in log MSD, where it is f = exp(-x) and not the MSD whose error is symmetric."""
    exponent = np.average(-np.log(fit.model.decay.value), axis=1, weights=fit.information).clip(1e-6)
    return np.log1p(-np.log1p(-np.minimum(exponent * error, MOST_OF_F)) / exponent)
