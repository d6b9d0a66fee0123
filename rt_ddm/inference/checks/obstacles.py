"""Why there is no MSD."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rt_ddm.inference.checks.common import CAUTION, UNUSABLE, Finding, Findings, frame_rate, in_time_units
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.model.gate import Refusal
from rt_ddm.inference.model.selection import MIN_FALL, fall_of
from rt_ddm.inference.structure.band_selection import ABOVE_NOISE, first_lag_at_high_q
from rt_ddm.inference.structure.structure_function import Observed


def check_for(code: str) -> Callable[[Estimate], Findings]:
    """Return the check that gives the obstacle when it has this code."""

    def check(estimate: Estimate) -> Findings:
        if not estimate.observed or estimate.accepted_fit or estimate.has_beat:
            return
        cause, finding = obstacle(estimate, estimate.observed)
        if cause != code:
            return
        # The paper's method claims only a spread, which does not rest on the weighted fit.
        if estimate.paper and code not in ("oscillating", "too_fast", "no_signal"):
            detail = f"{finding.detail} So the weighted fit cannot confirm this curve."
            finding = replace(finding, severity=CAUTION, detail=detail)
        yield finding

    return check


def obstacle(estimate: Estimate, observed: Observed) -> tuple[str, Finding]:
    """Find why a run has no MSD, and return that cause with its warning's code."""
    fit = estimate.fit
    refusal = estimate.refusal
    if beat := estimate.oscillation:
        return "oscillating", Finding(
            UNUSABLE,
            "the motion repeats itself",
            f"The image nearly repeats after about {in_time_units(estimate, beat.period)}, as with beating cilia "
            "or a vibration. Such motion has no diffusion coefficient.",
            "For its frequency use --model oscillating, or if nothing should beat, find what shakes the sample.",
        )
    if refusal is Refusal.NUMERICAL:
        return "fit_failed", Finding(
            UNUSABLE,
            "the fit failed numerically",
            "The fit found no minimum. That is a numerical failure of this program, and says nothing of the sample.",
            "Try more frames or another range of q, and please report it with the saved result.",
        )
    # In a fast sample, most of the rise that is seen lies within the first three lags.
    if fit and np.median(np.diff(fit.observed.value[[0, 2, -1]], axis=0).argmax(axis=0)) == 0:
        fall = max(float(np.median(fit.model.msd.value[0] * fit.observed.q**2 / 4)), 0.3)
        return "too_fast", Finding(
            UNUSABLE,
            "the motion is too fast for the frame rate",
            f"The image loses {-np.expm1(-fall):.0%} of its correlation within one frame.",
            f"Raise {frame_rate(estimate, max(3, fall / 0.1))}, or lower the magnification.",
        )
    if refusal is Refusal.INCONSISTENT:
        lossy = bool(estimate.codec)
        return "q_dependence", Finding(
            UNUSABLE,
            "no single MSD fits all wave vectors",
            "The decay does not depend on q as that of one kind of particle with Gaussian steps does. Crowding, "
            f"swimmers or a mixture can cause that{', and so can the noise of compression' if lossy else ''}.",
            f"{'Record without compression, dilute' if lossy else 'Dilute'} the sample, "
            "or use --distribution or a --model.",
        )
    if fit and refusal in (Refusal.POOR_FIT, Refusal.UNPHYSICAL):
        missed = f"The best fit misses the data by {fit.reduced_chi_squared**0.5:.1f} times their scatter"
        return "poor_fit", Finding(
            UNUSABLE,
            "the model does not describe the data",
            f"{missed if refusal is Refusal.POOR_FIT else 'The best fit is not physical'}, so the image does not "
            "change as particles with Gaussian steps would make it.",
            "Look at the video for swimmers, flow, changing light or compression.",
        )
    if fit and fall_of(fit.model.isf.value) > MIN_FALL:
        return "undecided", Finding(
            UNUSABLE,
            "the data do not fix the MSD",
            "The image loses its correlation, but too few lags have an MSD whose error is small enough to state.",
            "Record for longer, or with more particles in view.",
        )
    if fit:
        return "too_slow", Finding(
            UNUSABLE,
            "the motion is too small against the noise",
            "The image loses little of its correlation within the longest usable lag "
            f"({in_time_units(estimate, observed.lags[-1])}), too little to fix the size of the motion "
            "against the noise.",
            "Record for longer, or raise the magnification or the contrast.",
        )
    low = observed.value[0, 2 : max(6, observed.q.size // 8)].mean()
    ratio = low / max(first_lag_at_high_q(observed), 1e-300)
    if ratio > ABOVE_NOISE and not (estimate.lamp and estimate.lamp.term is not None):
        return "too_fast", Finding(
            UNUSABLE,
            "the motion is too fast for the frame rate",
            f"Frames differ {ratio:.3g} times more at low q than at high q, yet no more at long lags than at "
            "one frame. Unless the camera smooths its noise, the motion is too fast.",
            f"Raise {frame_rate(estimate, 10)} or more, or lower the magnification.",
        )
    moving = 0 if estimate.used is None else np.count_nonzero(estimate.used)
    return "no_signal", Finding(
        UNUSABLE,
        "no motion stands out from the noise",
        f"Motion stands out from the noise in {moving} of {observed.q.size} rings, at lags up to "
        f"{in_time_units(estimate, observed.lags[-1])}.",
        "Check the focus and the contrast, or record for longer if the sample is very slow.",
    )
