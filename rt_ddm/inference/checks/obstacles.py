"""Why there is no MSD."""

from collections.abc import Callable, Iterator

import numpy as np

from rt_ddm.inference.checks.common import frame_rate, in_time_units
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.structure.band_selection import first_lag_at_high_q
from rt_ddm.inference.structure.structure_function import Observed

ABOVE_FLOOR = 3.0  # D at low q over D at the highest, which shows that something changes between frames


def check_for(code: str) -> Callable[[Estimate], Iterator[str]]:
    """The check that gives the obstacle's message when the obstacle has this code."""

    def check(estimate: Estimate) -> Iterator[str]:
        has_answer = estimate.transport or (estimate.model and not estimate.model.failure)
        if estimate.observed and not has_answer:
            cause, message = obstacle(estimate, estimate.observed)
            if cause == code:
                yield message

    return check


def obstacle(estimate: Estimate, observed: Observed) -> tuple[str, str]:
    """The warning's code and its message."""
    fit = estimate.fit
    # In a fast sample, most of the rise that is seen lies within the first three lags.
    if fit and np.median(np.diff(fit.observed.value[[0, 2, -1]], axis=0).argmax(axis=0)) == 0:
        fall = max(float(np.median(fit.model.exponent[0])), 0.3)
        return "too_fast", (
            f"The image loses {-np.expm1(-fall):.0%} of its correlation within one frame. "
            f"Raise {frame_rate(estimate, max(3, fall / 0.1))}, or lower the magnification."
        )
    if fit:
        return "too_slow", (
            "The image loses little of its correlation within the longest usable lag "
            f"({in_time_units(estimate, observed.lags[-1])}), so the size of the motion is not fixed. Record for "
            "longer, or raise the magnification."
        )
    low = observed.value[0, 2 : max(6, observed.q.size // 8)].mean()
    ratio = low / max(first_lag_at_high_q(observed), 1e-300)
    if ratio > ABOVE_FLOOR and not (estimate.lamp and estimate.lamp.term is not None):
        return "too_fast", (
            f"Frames differ {ratio:.3g} times more at low q than at high q, yet no more at long lags than at "
            f"one frame. Unless the camera smooths its noise, the motion is too fast. Raise "
            f"{frame_rate(estimate, 10)} or more, or lower the magnification."
        )
    moving = 0 if estimate.used is None else np.count_nonzero(estimate.used)
    return "no_signal", (
        f"Motion stands out from the noise in {moving} of {observed.q.size} rings, at lags up to "
        f"{in_time_units(estimate, observed.lags[-1])}. Check the focus and the contrast. If the sample is very slow, "
        "record for longer."
    )
