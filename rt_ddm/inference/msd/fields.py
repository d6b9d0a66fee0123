"""What interlacing does to the MSD.

Each frame is the mean of two fields that are half an interval apart. With M the true MSD, it shows
M(t) / 2 + [M(t - 1/2) + M(t + 1/2)] / 4 - M(1/2) / 2. For diffusion that is the blur of an exposure of three quarters
of the interval, which lowers the MSD by the same amount at all lags, and leaves D as it is.
"""

import numpy as np

from rt_ddm.inference.numerics.budget import Quantity, Source

INTERLACING = Source("interlacing", "interlaced frames", "add --bin 2, which takes one field")


def exposure_of_fields(exposure: float | None) -> float:
    """Return the exposure that blurs a frame as much as its two fields do, each with this exposure, in frames."""
    return min(0.75 + (exposure or 0.0) / 2, 1.0)


def allowing_for_fields(msd: Quantity, exponent: float) -> Quantity:
    """Return the MSD with its upper bound raised by what the fields took, if it grows as lag^exponent."""
    power = float(np.clip(exponent, 0.01, 1))
    taken = 0.5**power / 2
    shown = 1 / 2 + (0.5**power + 1.5**power) / 4 - taken
    # The fields are only known to be about half an interval apart, and the sampling error comes on top.
    return msd.allowing(INTERLACING, 1.25 * taken / shown * abs(msd.value[0]), is_one_sided=True)
