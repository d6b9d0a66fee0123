"""The warning about motion along the optical axis."""

import numpy as np

from rt_ddm.inference.checks.common import (
    CAUTION,
    ENDINGS,
    NOTE,
    Finding,
    Findings,
    in_time_units,
)
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.msd.defocus import defocus_doubt

MIN_GAIN = 2.5  # in chi-squared, from the axial factor


def axial(estimate: Estimate) -> Findings:
    fit, transport = estimate.fit, estimate.transport
    if not (fit and transport):
        return
    last = in_time_units(estimate, fit.observed.lags[transport.rows[-1]])
    if fit.axial_gain > MIN_GAIN and fit.q_z_squared.excess():
        share = -np.expm1(-fit.model.axial.exponent[transport.rows[-1]])
        yield Finding(
            CAUTION,
            "particles leaving the focus limit the longer lags",
            f"The image loses {share:.0%} of its correlation at all wave vectors alike by a lag of {last}, as when "
            "particles leave the focus or drift out of the field. The fit and its intervals allow for that. "
            f"The MSD ends there, because {ENDINGS[transport.end][0]}.",
            "To reach longer lags, use a lower numerical aperture, a wider pinhole or a thinner cell.",
        )
    elif (doubt := defocus_doubt(fit)) > 0.01 and doubt * transport.diffusion.value > transport.sampled_diffusion.error:
        yield Finding(
            NOTE,
            "particles out of focus are in the image",
            "The spectrum rises towards low q, as it does with particles out of focus. If there are any, their motion "
            f"along the optical axis can raise the MSD by up to {doubt:.0%}, and the intervals include that.",
            "To narrow them, use a lower numerical aperture or a thinner cell.",
        )
