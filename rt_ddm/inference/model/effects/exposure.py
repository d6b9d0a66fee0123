"""What the camera's exposure does to a diffusing sample. The blur is D times the exposure, in px^2.

It shifts the MSD by -4 blur / 3, which is part of the law, since the MSD is reported as the camera sees it. It also
adds a term to log f that is the same at all lags, which is this effect.
"""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.laws import MsdLaw
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.numerics.dual import Dual, differentiated


class ExposureBlur(Effect):
    name = "exposure"
    needs_msd = True

    def exponent(self, model: Model) -> Dual | None:
        laws = [effect for effect in model.effects if isinstance(effect, MsdLaw)]
        return -differentiated(blur_term, laws[0].blur(model) * model.observed.q**2) if laws else None


def blur_term(y: Floats) -> Floats:
    """Return log[(cosh y - 1) / (y - 1 + exp(-y))] - y / 3, for y = q^2 blur.

    For a small y that loses its digits, and the first terms of its series stand in.
    """
    series = y * y * (1 / 18 + y * (1 / 810 - y / 1620))
    if y.max() < 0.1:
        return series
    large = np.maximum(y, 0.1)
    lost = np.expm1(-large)
    return np.where(y < 0.1, series, 2 / 3 * large + np.log(lost**2 / 2 / (large + lost)))
