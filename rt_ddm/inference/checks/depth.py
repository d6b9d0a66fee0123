"""The warning about motion along the optical axis."""

import numpy as np

from rt_ddm.inference.checks.common import CAUTION, NOTE, Finding, Findings, in_time_units
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.model.effects.axial import AxialMotion
from rt_ddm.inference.model.effects.defocus import Defocus
from rt_ddm.inference.model.selection import CHANCE_GAIN, axial_gain
from rt_ddm.inference.numerics.budget import SAMPLING, Quantity


def _is_clearly_positive(quantity: Quantity) -> bool:
    """Tell whether a quantity stays above its bound at zero, with its sampling error widened from 95% to 99%."""
    return bool(1.35 * quantity.terms[SAMPLING][0] < quantity.value)


def axial(estimate: Estimate) -> Findings:
    fit = estimate.fit
    transport = estimate.transport
    if not (fit and transport):
        return
    last = transport.rows[-1]
    defocus = transport.diffusion.terms.get(Defocus.source, np.zeros(2))[0]
    if axial_gain(fit) > 2 * CHANCE_GAIN and _is_clearly_positive(
        fit.quantity(fit.model["q_z_squared"], 2 * fit.correlation_time)
    ):
        share = -np.expm1(-AxialMotion().exponent(fit.model).value[last, 0])
        yield Finding(
            CAUTION,
            "particles leaving the focus limit the longer lags",
            f"The image loses {share:.0%} of its correlation at all wave vectors alike by a lag of "
            f"{in_time_units(estimate, fit.observed.lags[last])}, as when particles leave the focus or drift out of "
            "the field. The fit and its intervals allow for that. The MSD ends there, because of "
            f"{transport.end.cause}.",
            "To reach longer lags, use a lower numerical aperture, a wider pinhole or a thinner cell.",
        )
    elif defocus > transport.diffusion.standard_error:
        yield Finding(
            NOTE,
            "particles out of focus are in the image",
            "The spectrum rises towards low q, as it does with particles out of focus. If there are any, their motion "
            f"along the optical axis can raise the MSD by up to {defocus / abs(transport.diffusion.value):.0%}, and "
            "the intervals include that.",
            "To narrow them, use a lower numerical aperture or a thinner cell.",
        )
