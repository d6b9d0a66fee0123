"""Warnings about motion along the optical axis, and about optics that were not given."""

import numpy as np

from rt_ddm.data.arrays import crossing
from rt_ddm.inference.checks.common import CAUTION, NOTE, Finding, Findings, in_time_units
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.model.effects.axial import AxialMotion
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.gains import CHANCE_GAIN
from rt_ddm.inference.model.selection import axial_gain
from rt_ddm.inference.motion.kind import Kind
from rt_ddm.inference.numerics.budget import NEGLIGIBLE, SAMPLING, Source
from rt_ddm.inference.optics.expectation import APERTURE, DEPTH, IMAGING


def axial(estimate: Estimate) -> Findings:
    fit = estimate.fit
    transport = estimate.transport
    if not (fit and transport):
        return
    last = transport.rows[-1]
    # The same factor takes up what is not Gaussian in directed motion.
    if estimate.motion.kind is not Kind.DIRECTED and axial_gain(fit) > 2 * CHANCE_GAIN and _leaves_focus(fit):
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
    if not (doubt := doubt_of_optics(estimate)):
        return
    source, size = doubt
    if source is DEPTH:
        yield Finding(
            NOTE,
            "the sample looks flat",
            "The spectrum shows no particles out of focus, so the aperture corrects nothing. If the sample is deep all "
            f"the same, D and the MSD are up to {size:.0%} lower, and the intervals include that.",
            "If the particles stay in one plane, leave out --aperture.",
        )
    else:
        yield Finding(
            NOTE,
            "particles out of focus are in the image",
            "The spectrum is that of a deep sample, whose motion along the optical axis adds to the decay. Depending "
            f"on the optics, D and the MSD are up to {size:.0%} lower, and the intervals include that.",
            f"To narrow them, {source.remedy}.",
        )


def doubt_of_optics(estimate: Estimate) -> tuple[Source, float] | None:
    """Return what was not known of the optics, and how far it lowers D's interval, where that is worth a word."""
    if not (transport := estimate.transport) or estimate.motion.kind is Kind.DIRECTED:  # D then means little.
        return None
    diffusion = transport.diffusion
    for source in (APERTURE, IMAGING, DEPTH):
        size = float(diffusion.terms.get(source, np.zeros(2)).max() / max(abs(diffusion.value), 1e-300))
        if size > max(NEGLIGIBLE, float(diffusion.relative_sampling_error) / 2):
            return source, size
    return None


def _leaves_focus(fit: Fit) -> bool:
    """Tell whether qz^2 stays above zero, with its sampling error widened from 95% to 99%.

    It rests on the lowest bands, whose pattern lasts until the particles' own motion renews it. A flow only moves it.
    """
    lasting = crossing(1 - fit.model.decay.value[:, :1], np.array([0.63]), fit.observed.lags)[0]
    q_z_squared = fit.quantity(fit.model["q_z_squared"], lasting)
    return bool(1.35 * q_z_squared.terms[SAMPLING][0] < q_z_squared.value)
