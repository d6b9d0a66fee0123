"""Warnings about the microscope and the camera: vibration, shear, a drifting focus and a temporal filter."""

import numpy as np

from rt_ddm.inference.answers.particles_in_view import count_of
from rt_ddm.inference.checks.common import CAUTION, NOTE, UNUSABLE, Finding, Findings
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.model.gate import Refusal
from rt_ddm.inference.motion.kind import STRAIGHT, Kind
from rt_ddm.inference.msd.transport import own_msd
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE
from rt_ddm.options.settings import LIVE_PRECISION

MIN_BALLISTIC_IF_LOSSY = 0.45  # a codec bends the first lags as much as a share of 0.3 does
MIN_DIRECTED = 0.15  # of the term in lag^2. Swimmers give that term too, but alike in all directions.
CHANCE_DIRECTED = 3.0  # over the root of the number of particles, each of which keeps its own direction for long
MIN_BLURRING = 0.16  # in the log of the image's mean q^2: a spot 8% wider. Particles that come and go give less.
MAX_BLURRING = 0.8  # a spot 50% wider. Beyond it, no one A(q) describes the run.
MAX_COMMON = 2.0  # the microscope's MSD over the particles', beyond which its error swamps them


def vibration(estimate: Estimate) -> Findings:
    common = estimate.common
    scale = estimate.calibration
    if not (common and common.vibration):
        return
    shaking = f"The whole image shakes by {common.vibration.rms * scale.length:.2g} {scale.length_unit} rms"
    remedy = "Look for a loose part, or for sound and draughts at the microscope."
    if frequency := common.vibration.frequency:
        shaking += f" at {frequency / scale.time:.3g} {'Hz' if scale.frame_interval else 'cycles per frame'}"
        remedy = "Look for a pump or a fan at that frequency, or at one that the frame rate folds onto it."
    if is_swamped(estimate):
        yield Finding(UNUSABLE, "the microscope shakes more than the particles move", f"{shaking}.", remedy)
    else:
        how = "Each frame was shifted back" if common.is_stabilised else "The results are corrected for it"
        yield Finding(NOTE, "the microscope shakes", f"{shaking}. {how}.", remedy)


def is_swamped(estimate: Estimate) -> bool:
    """Tell whether the sums hold much more of the microscope's unsteady motion than of the particles'."""
    if not (estimate.common and estimate.fit):
        return False
    first = estimate.fit.observed.lags <= 10 * estimate.fit.observed.lags[0]
    return bool(np.any((estimate.common.msd > MAX_COMMON * own_msd(estimate.fit).value[:, 0])[first]))


def has_shear(estimate: Estimate) -> bool:
    """Tell whether there is a flow without a mean: the MSD has a term in lag^2, which depends on direction."""
    return _share_along_one_axis(estimate) > 0


def is_spoilt_by_shear(estimate: Estimate) -> bool:
    """Tell whether such a flow adds to diffusion. In directed motion it may be all there is, or a bias."""
    if not ((share := _share_along_one_axis(estimate)) and estimate.transport):
        return False
    is_all_flow = estimate.transport.exponent.value > STRAIGHT
    return estimate.motion.kind is not Kind.DIRECTED or (share > 0.5 and not is_all_flow)


def _share_along_one_axis(estimate: Estimate) -> float:
    """Return the share of the MSD's term in lag^2 that depends on direction, or 0 unless both are clear."""
    transport = estimate.transport
    fit = estimate.fit
    if transport is None or fit is None or estimate.settings.stop_on == "speed":
        return 0.0
    ballistic = transport.ballistic_share
    least = MIN_BALLISTIC_IF_LOSSY if fit.observed.lossy else LIVE_PRECISION
    if not (ballistic.value > least and ballistic.beyond_chance(BEYOND_CHANCE) and (flow := estimate.directed_flow)):
        return 0.0
    last = transport.decade[-1]
    share = np.hypot(*flow.value) * fit.observed.lags[last] ** 2 / own_msd(fit).value[last, 0] / ballistic.value
    by_chance = CHANCE_DIRECTED / np.sqrt(count_of(fit.observed))
    return float(share) if flow.beyond_chance(0.99).any() and share > np.hypot(MIN_DIRECTED, by_chance) else 0.0


def shear(estimate: Estimate) -> Findings:
    if not (has_shear(estimate) and estimate.fit and estimate.transport and estimate.directed_flow):
        return
    last = estimate.transport.decade[-1]
    scale = estimate.calibration
    cos, sin = estimate.directed_flow.value
    spread = np.sqrt(estimate.transport.ballistic_share.value * own_msd(estimate.fit).value[last, 0])
    speed = spread / estimate.fit.observed.lags[last] * scale.length / scale.time
    seen = (
        f"Particles flow at speeds that differ by {speed:.2g} {scale.length_unit}/{scale.time_unit} rms, along "
        f"{round(np.degrees(np.arctan2(sin, cos)) / 2)} degrees from the x axis."
    )
    remedy = "seal the chamber, use a thinner one, and keep it at one temperature."
    if is_spoilt_by_shear(estimate):
        gist = "an uneven flow adds to the particles' motion"
        yield Finding(UNUSABLE, gist, f"{seen} That raises D and the MSD.", f"Stop the flow: {remedy}")
    else:
        gist = "the flow is uneven, and stronger along one axis"
        yield Finding(
            CAUTION, gist, f"{seen} The results are means over all directions.", f"If it is not wanted, {remedy}"
        )


def blurring(estimate: Estimate) -> float:
    """Return the clear fall in the log of the image's mean q^2 over the run, or 0."""
    if estimate.changes is None or not (estimate.fit and estimate.fit.observed.is_spread):
        return 0.0
    trend = estimate.changes.sharpening
    return -float(trend.value) if abs(trend.value) > MIN_BLURRING and trend.beyond_chance(BEYOND_CHANCE) else 0.0


def focus_drift(estimate: Estimate) -> Findings:
    if estimate.transport and (change := blurring(estimate)):
        is_large = abs(change) > MAX_BLURRING
        yield Finding(
            UNUSABLE if is_large else CAUTION,
            "the focus drifts far" if is_large else "the focus drifts, so later frames may show other particles",
            f"The image's features grew {np.expm1(abs(change) / 2):.0%} {'wider' if change > 0 else 'sharper'} "
            "during the run, as when the focus drifts.",
            "Let the microscope warm up, or use its focus lock.",
        )


def temporal_filter(estimate: Estimate) -> Findings:
    # Where nothing but such noise is seen, it may as well be speckle.
    if (correlation := estimate.noise_correlation) and estimate.refusal is not Refusal.ALIKE_AT_ALL_Q:
        yield Finding(
            UNUSABLE,
            "the camera mixes each frame with earlier ones",
            f"The noise keeps {correlation:.0%} of its pattern from one frame to the next, as when a camera averages "
            "frames, or when many of its pixels blink. That lowers D and the MSD at short lags.",
            "Turn off temporal noise reduction, frame averaging and compression.",
        )
