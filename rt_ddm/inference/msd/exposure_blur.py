"""What the camera's exposure does to a diffusing sample. The blur is D times the exposure, in px^2.

It shifts the MSD by -4 blur / 3, and adds a term to log f that is the same at all lags.
"""

import numpy as np

from rt_ddm.data.arrays import Floats


def blur_term(y: Floats) -> Floats:
    """log[(cosh y - 1) / (y - 1 + exp(-y))] - y / 3, for y = q^2 blur. It starts as y^2 / 18."""
    y = np.maximum(y, 1e-4)
    lost = np.expm1(-y)
    return 2 / 3 * y + np.log(lost**2 / 2 / (y + lost))


def blur_from(intercept: float, diffusion: float) -> float:
    """From the MSD's intercept. One beyond that of a full exposure has another cause. At twice that, it is flow."""
    blur = -3 / 4 * intercept
    return float(max(min(blur, 2 * diffusion - blur), 0))
