"""Why there is no MSD. A cause is named only where the data show it, and otherwise what was seen is."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rt_ddm.inference.checks.advice import model_advice
from rt_ddm.inference.checks.common import CAUTION, NOTE, UNUSABLE, Finding, Findings, frame_rate, in_time_units
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.model.effects.flow import drift_of
from rt_ddm.inference.model.effects.image_msd import lag_of_image
from rt_ddm.inference.model.effects.power_spectrum import power_shares
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.gate import Refusal
from rt_ddm.inference.model.scale import MIN_FALL, fall_of
from rt_ddm.inference.motion.kind import Kind
from rt_ddm.inference.structure.band_selection import changes_within_a_frame, excess_at_low_q
from rt_ddm.inference.structure.structure_function import Observed
from rt_ddm.options.keywords import BEAT_MODEL

Obstacle = tuple[str, Finding]  # with its warning's code


def check_for(code: str) -> Callable[[Estimate], Findings]:
    """Return the check that gives the obstacle when it has this code. It is the milder, the more there is besides."""

    def check(estimate: Estimate) -> Findings:
        if not estimate.observed or estimate.transport or estimate.has_beat or estimate.has_peaks:
            return
        cause, finding = obstacle(estimate, estimate.observed)
        if cause != code:
            return
        if estimate.paper:  # Its method claims only a spread, which does not rest on the weighted fit.
            is_void = code in ("oscillating", "directed", "too_fast", "no_signal")
            detail = f"{finding.detail} So the weighted fit cannot confirm this curve."
            yield finding if is_void else replace(finding, severity=CAUTION, detail=detail)
        elif estimate.has_model:
            yield replace(finding, severity=NOTE)
        elif estimate.has_stretches:
            yield replace(finding, severity=CAUTION, gist=f"the last stretch has no MSD, as {finding.gist}")
        elif estimate.rates and not _may_be_left_by_shaking(estimate):
            yield replace(finding, severity=CAUTION, gist=f"there is no MSD, as {finding.gist}")
        else:
            yield finding

    return check


def _may_be_left_by_shaking(estimate: Estimate) -> bool:
    """Tell whether the little change that there is may be what the correction of a vibration has missed."""
    return bool(estimate.refusal is Refusal.UNDECIDED and estimate.common and estimate.common.vibration)


def obstacle(estimate: Estimate, observed: Observed) -> Obstacle:
    """Find why a run has no MSD, and return that cause with its warning's code."""
    if beat := estimate.oscillation:
        return "oscillating", Finding(
            UNUSABLE,
            "the motion repeats itself",
            f"The image nearly repeats after about {in_time_units(estimate, beat.period)}, as with beating cilia "
            "or a vibration. Such motion has no diffusion coefficient.",
            "Record for longer to get its frequency, or if nothing should beat, find what shakes the sample."
            if estimate.beat
            else f"For its frequency use --model {BEAT_MODEL}, or if nothing should beat, find what shakes the sample.",
        )
    if not (estimate.fit or estimate.refusal):
        return _without_a_rise(estimate, observed)
    if estimate.fit and estimate.refusal is Refusal.DUST:
        return _like_dust(estimate, estimate.fit)
    if estimate.fit and _is_over_at_once(estimate, estimate.fit):
        return _too_fast(estimate, estimate.fit)
    return _directed(estimate) or _q_dependence(estimate) or _not_fitted(estimate) or _undecided(estimate, observed)


def _like_dust(estimate: Estimate, fit: Fit) -> Obstacle:
    """Describe small steps whose size is open to one side. If all of the image's power moved, they would be least."""
    row = lag_of_image(fit.model)
    scale = estimate.calibration
    least = fit.model.msd.value[row, 0] * power_shares(fit.model).mean(fit.model) * scale.length**2
    return "dust", Finding(
        UNUSABLE,
        "the probes cannot be told from dust",
        "The probes move by less than their own size, and are too faint or too dense for the image to show how much of "
        f"it is dust. With no dust, the MSD at a lag of {in_time_units(estimate, fit.observed.lags[row])} would be "
        f"about {least:.2g} {scale.length_unit}^2. It may be far larger.",
        "Give --background a recording of the empty cell, or use fewer and brighter probes.",
    )


def _is_over_at_once(estimate: Estimate, fit: Fit) -> bool:
    """Tell whether most of the rise that is seen lies within the first three lags, and no decay time is resolved."""
    is_early = np.median(np.diff(fit.observed.value[[0, 2, -1]], axis=0).argmax(axis=0)) == 0
    if not (is_early and estimate.decay):
        return bool(is_early)
    return bool(np.median(estimate.decay.measured[0]) < np.exp(-1))


def _too_fast(estimate: Estimate, fit: Fit) -> Obstacle:
    fall = max(float(np.median(fit.model.msd.value[0] * fit.observed.q**2 / 4)), 0.3)
    return "too_fast", Finding(
        UNUSABLE,
        "the motion is too fast for the frame rate",
        f"The image loses {-np.expm1(-fall):.0%} of its correlation within one frame.",
        f"Raise {frame_rate(estimate, max(3, fall / 0.1))}, or lower the magnification.",
    )


def _directed(estimate: Estimate) -> Obstacle | None:
    if estimate.motion.kind is not Kind.DIRECTED or not estimate.decay:
        return None
    remedy = model_advice(estimate)
    if estimate.refusal is Refusal.ELONGATED:
        gist = "long objects move along their own axis"
        detail = "The decay is that of rods or filaments that move along their axis, which hides most of their MSD."
    elif estimate.motion.model:
        gist = "the motion is directed"
        detail = "The decay is that of directed motion. Its displacements are not Gaussian, so it gives no MSD."
    else:
        scale = estimate.calibration
        x, y = (part.value.item() * scale.length / scale.time for part in drift_of(estimate.decay.fit.model))
        speed = f"{np.hypot(x, y):.2g} {scale.length_unit}/{scale.time_unit}"
        gist = "the sample moves as a whole"
        detail = f"The whole image drifts at about {speed}, and what moves besides is too little for an MSD."
        remedy = "If it should not drift, let the stage settle."
    return "directed", Finding(UNUSABLE, gist, detail, remedy)


def _q_dependence(estimate: Estimate) -> Obstacle | None:
    """Describe a decay that does not depend on q as exp(-q^2 MSD / 4) does."""
    if estimate.refusal is Refusal.ALIKE_AT_ALL_Q:
        gist = "the image changes at much the same rate at all wave vectors"
        detail = (
            "Most of the decay does not depend on q, so it is not that of features that move across the image. "
            "Far-field speckle, blinking, a thin focus and a camera that averages frames all look like this."
        )
    elif estimate.refusal is Refusal.INCONSISTENT:
        gist = "no single MSD fits all wave vectors"
        detail = (
            "The decay does not depend on q as that of one kind of particle with Gaussian steps does. Crowding or a "
            f"mixture can cause that{', and so can the noise of compression' if estimate.codec else ''}."
        )
    else:
        return None
    return "q_dependence", Finding(UNUSABLE, gist, detail, model_advice(estimate))


def _not_fitted(estimate: Estimate) -> Obstacle | None:
    if estimate.refusal is Refusal.NUMERICAL or not estimate.fit:
        return "fit_failed", Finding(
            UNUSABLE,
            "its fit failed numerically" if estimate.rates else "the fit failed numerically",
            "The fit found no minimum. That is a numerical failure of this program, and says nothing of the sample.",
            "Try more frames or another range of q, and please report it with the saved result.",
        )
    if estimate.refusal not in (Refusal.POOR_FIT, Refusal.UNPHYSICAL):
        return None
    missed = f"The best fit misses the data by {estimate.fit.reduced_chi_squared**0.5:.1f} times their scatter"
    return "poor_fit", Finding(
        UNUSABLE,
        "Gaussian steps do not describe the data",
        f"{missed if estimate.refusal is Refusal.POOR_FIT else 'The best fit is not physical'}, so the image does not "
        "change as particles with Gaussian steps would make it.",
        "Look at the video for flow, changing light or compression.",
    )


def _undecided(estimate: Estimate, observed: Observed) -> Obstacle:
    """Describe a decay of which too little is seen. It is too slow only if it is also weak against the noise."""
    assert estimate.fit
    longest = in_time_units(estimate, observed.lags[-1])
    value = estimate.fit.observed.value
    growth = float(np.max(value.max(axis=0) / value[0]))
    if fall_of(estimate.fit.model.isf.value) > MIN_FALL:
        gist = "the data do not fix the size of the motion"
        detail = "The image loses its correlation, but too few lags have an MSD whose error is small enough to state."
    elif growth > 2:
        gist = "the run ends before the decay does"
        detail = (
            f"The change of the image grows {growth:.2g}-fold up to the longest usable lag ({longest}). That is too "
            "little of the decay to tell a few things that move far from many that move little."
        )
    else:
        return "too_slow", Finding(
            UNUSABLE,
            "the motion is too small against the noise",
            f"The image loses little of its correlation within the longest usable lag ({longest}), too little to fix "
            "the size of the motion against the noise.",
            "Record for longer, or raise the magnification or the contrast.",
        )
    return "undecided", Finding(UNUSABLE, gist, detail, "Record for longer, or with more particles in view.")


def _without_a_rise(estimate: Estimate, observed: Observed) -> Obstacle:
    """Describe a run in which too few bands change with the lag."""
    if changes_within_a_frame(observed):
        return "too_fast", Finding(
            UNUSABLE,
            "the motion is too fast for the frame rate",
            f"Frames differ {excess_at_low_q(observed):.3g} times more at low q than at high q, yet no more at long "
            "lags than at one frame. Unless the camera smooths its noise, the motion is too fast.",
            f"Raise {frame_rate(estimate, 10)} or more, or lower the magnification.",
        )
    return "no_signal", Finding(
        UNUSABLE,
        "no motion stands out from the noise",
        f"Motion stands out from the noise in {np.count_nonzero(estimate.used)} of {observed.q.size} rings, at lags "
        f"up to {in_time_units(estimate, observed.lags[-1])}.",
        "Check the focus and the contrast, or record for longer if the sample is very slow.",
    )
