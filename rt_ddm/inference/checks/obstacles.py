"""Why there is no MSD."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rt_ddm.inference.checks.common import CAUTION, UNUSABLE, Finding, Findings, frame_rate, in_time_units
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.msd.transport import NoMsd
from rt_ddm.inference.structure.band_selection import first_lag_at_high_q
from rt_ddm.inference.structure.structure_function import Observed

ABOVE_FLOOR = 3.0  # D at low q over D at the highest, which shows that something changes between frames


def check_for(code: str) -> Callable[[Estimate], Findings]:
    """The check that gives the obstacle when it has this code."""

    def check(estimate: Estimate) -> Findings:
        if not estimate.observed or estimate.accepted_fit or estimate.has_beat:
            return
        cause, finding = obstacle(estimate, estimate.observed)
        if cause != code:
            return
        if estimate.paper and code in ("too_slow", "q_dependence"):  # The paper's method claims only a spread.
            detail = f"{finding.detail} So the weighted fit cannot confirm this curve."
            finding = replace(finding, severity=CAUTION, detail=detail)
        yield finding

    return check


def obstacle(estimate: Estimate, observed: Observed) -> tuple[str, Finding]:
    """With its warning's code."""
    fit = estimate.fit
    if beat := estimate.oscillation:
        return "oscillating", Finding(
            UNUSABLE,
            "the motion repeats itself",
            f"The image nearly repeats after about {in_time_units(estimate, beat.period)}, as with beating cilia "
            "or a vibration. Such motion has no diffusion coefficient.",
            "For its frequency use --model oscillating, or if nothing should beat, find what shakes the sample.",
        )
    # In a fast sample, most of the rise that is seen lies within the first three lags.
    if fit and np.median(np.diff(fit.observed.value[[0, 2, -1]], axis=0).argmax(axis=0)) == 0:
        fall = max(float(np.median(fit.model.exponent[0])), 0.3)
        return "too_fast", Finding(
            UNUSABLE,
            "the motion is too fast for the frame rate",
            f"The image loses {-np.expm1(-fall):.0%} of its correlation within one frame.",
            f"Raise {frame_rate(estimate, max(3, fall / 0.1))}, or lower the magnification.",
        )
    if estimate.no_msd is NoMsd.INCONSISTENT:
        lossy = bool(estimate.metadata.lossy_codec)
        return "q_dependence", Finding(
            UNUSABLE,
            "no single MSD fits all wave vectors",
            "The decay does not depend on q as that of one kind of particle with Gaussian steps does. Crowding, "
            f"swimmers or a mixture can cause that{', and so can the noise of compression' if lossy else ''}.",
            f"{'Record without compression, dilute' if lossy else 'Dilute'} the sample, "
            "or use --distribution or a --model.",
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
    if ratio > ABOVE_FLOOR and not (estimate.lamp and estimate.lamp.term is not None):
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
