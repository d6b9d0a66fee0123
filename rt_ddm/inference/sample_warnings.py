"""Warnings about the sample and the light. Each says what was measured and what to do.

A fault must be both beyond chance and large enough to matter. Tests are strict, since a clean run takes
about ten of them.
"""

from collections.abc import Iterator

import numpy as np

from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.fit import Fit
from rt_ddm.inference.noise_floor import fall_at_highest_q
from rt_ddm.inference.observed import Observed
from rt_ddm.inference.selection import top_bands
from rt_ddm.inference.transport import Transport

LEVEL = 0.999
MIN_FLICKER = 0.005
MIN_FADE = 0.03
MIN_DRIFT_SHARE = 0.02  # of the MSD, at the end of the first decade
MIN_ANISOTROPY = 0.1  # a ratio of 1.2 between the fast and the slow axis
MIN_TREND = 0.1
MIN_DISAGREEMENT = 0.05
MIN_FLOOR_FALL = 0.02
DIFFUSIVE = (0.9, 1.1)  # exponents
ABOVE_FLOOR = 3.0  # D at low q over D at the highest, which shows that something changes between frames
MAX_STATIC = 1.25  # the paper's A over the fitted one


def sample_warnings(found: Estimate) -> Iterator[tuple[str, str]]:
    """Yields (code, message)."""
    if found.observed is None:
        return
    if found.lamp and abs(found.lamp.fade) > MIN_FADE:
        yield (
            "bleaching",
            f"The image grew {abs(found.lamp.fade):.0%} {'darker' if found.lamp.fade < 0 else 'brighter'} "
            "during the run. The fit allows for it. Dim the light, or let the lamp warm up first.",
        )
    if found.lamp and found.lamp.flicker > MIN_FLICKER:
        yield (
            "flicker",
            f"The brightness jumps by {found.lamp.flicker:.1%} between frames. The fit allows for it. Use a "
            "steadier lamp, and turn off room lights and automatic exposure.",
        )
    if found.disturbed_frames:
        yield (
            "nonstationary",
            f"Something disturbed the image for a while, and {found.disturbed_frames} frames around it are "
            "left out. Filter the sample, and keep the microscope still.",
        )
    if found.fit and found.transport:
        yield from _of_motion(found, found.fit, found.transport)
        yield from _of_noise_floor(found, found.observed)
    elif not (found.model and not found.model.failure):
        yield obstacle(found, found.observed)
    if message := trend_message(found):
        yield "nonstationary", message


def trend_message(found: Estimate) -> str:
    if found.changes is None:
        return ""
    trend, rate = found.changes.trend, found.changes.rate.value
    if abs(trend.value) < MIN_TREND or not trend.excess(LEVEL):
        return ""
    return (
        f"The motion is {'slowing down' if trend.value < 0 else 'speeding up'}: in the last of {rate.size} "
        f"stretches of the run it is {rate[-1] / rate[0]:.2g} times as fast as in the first. The result is an "
        "average. Read D over time, or wait until the sample has settled."
    )


def obstacle(found: Estimate, observed: Observed) -> tuple[str, str]:
    """Why there is no MSD."""
    fit = found.fit
    # In a fast sample, most of the rise that is seen lies within the first three lags.
    if fit and np.median(np.diff(fit.observed.value[[0, 2, -1]], axis=0).argmax(axis=0)) == 0:
        fall = max(float(np.median(fit.model.exponent[0])), 0.3)
        return "too_fast", (
            f"The image loses {-np.expm1(-fall):.0%} of its correlation within one frame. "
            f"Raise {_frame_rate(found, max(3, fall / 0.1))}, or lower the magnification."
        )
    if fit:
        return "too_slow", (
            "The image loses little of its correlation within the longest usable lag "
            f"({_time(found, observed.lags[-1])}), so the size of the motion is not fixed. Record for "
            "longer, or raise the magnification."
        )
    low = observed.value[0, 2 : max(6, observed.q.size // 8)].mean()
    ratio = low / np.maximum(observed.value[0, top_bands(observed.q)].mean(), 1e-300)
    if ratio > ABOVE_FLOOR and not (found.lamp and found.lamp.term is not None):
        return "too_fast", (
            f"Frames differ {ratio:.3g} times more at low q than at high q, yet no more at long lags than at "
            f"one frame. Unless the camera smooths its noise, the motion is too fast. Raise "
            f"{_frame_rate(found, 10)} or more, or lower the magnification."
        )
    moving = 0 if found.used is None else np.count_nonzero(found.used)
    return "no_signal", (
        f"Motion stands out from the noise in {moving} of {observed.q.size} rings, at lags up to "
        f"{_time(found, observed.lags[-1])}. Check the focus and the contrast. If the sample is very slow, "
        "record for longer."
    )


def _of_motion(found: Estimate, fit: Fit, moves: Transport) -> Iterator[tuple[str, str]]:
    scale, last = found.calibration, moves.decade[-1]
    if fit.velocity is not None and fit.velocity.excess(LEVEL).any():
        share = np.sum(fit.velocity.value**2) * fit.observed.lags[last] ** 2 / fit.msd.value[last]
        x, y = fit.velocity.value * scale.length / scale.time
        if share > MIN_DRIFT_SHARE:
            yield (
                "drift",
                f"The sample drifts at ({x:.2g}, {y:.2g}) {scale.length_unit}/{scale.time_unit}. D is free of "
                f"it, and the MSD {'too' if found.settings.remove_drift else 'with --remove-drift'}. "
                "Seal the chamber, and let the temperature settle.",
            )
    skew = found.anisotropy
    if skew is not None and skew.excess(LEVEL).any() and (size := np.hypot(*skew.value)) > MIN_ANISOTROPY:
        size, angle = min(size, 0.9), np.degrees(np.arctan2(skew.value[1], skew.value[0])) / 2
        yield (
            "anisotropic",
            f"Motion is about {(1 + size) / (1 - size):.1f} times faster along {round(angle)} degrees from "
            "the x axis than across it. The result is an average over directions. Look for flow, vibration "
            "or an aligned sample.",
        )
    gap = moves.disagreement
    if abs(gap.value) > MIN_DISAGREEMENT and gap.excess(LEVEL):
        yield (
            "q_dependence",
            f"D from the high wave vectors is {abs(gap.value):.0%} {'above' if gap.value > 0 else 'below'} "
            "that from the low ones, and the intervals include this. Crowding, mixed sizes, swimming or "
            "leaving the focus can cause it. Dilute the sample, or fit a --model.",
        )
    exponent = moves.exponent
    if exponent.high < DIFFUSIVE[0] or exponent.low > DIFFUSIVE[1]:
        advice = "Read the MSD or the moduli" if exponent.value < 1 else "For swimmers, use --model schulz"
        yield (
            "not_diffusive",
            f"The MSD grows as lag^{exponent.value:.2f}, and free diffusion gives lag^1. D, and any size or "
            f"viscosity from it, only describe the slope at short lags. {advice}.",
        )


def _of_noise_floor(found: Estimate, observed: Observed) -> Iterator[tuple[str, str]]:
    settings, fall = found.settings, fall_at_highest_q(observed)
    # With --q-max the highest wave vectors are not measured, which only the paper's method minds.
    relevant = settings.noise_variance is None and (settings.q_max is None or found.paper)
    if relevant and found.floors and fall.value > MIN_FLOOR_FALL and fall.excess(LEVEL):
        effect = "The MSD at short lags is affected" if found.paper else "The fit does not rely on it"
        yield (
            "noise_floor_biased",
            f"D at the first lag still falls by {fall.value:.0%} across the highest wave vectors, so the floor "
            f"read there ({found.floors.preferred:.3g}) is biased. {effect}. To measure the noise, give "
            "--noise-variance a recording of a still sample.",
        )
    if found.paper and found.fit and found.used is not None and settings.amplitude == "power":
        both = found.paper.bands & found.used
        ratios = found.paper.amplitude[both[found.paper.bands]] / found.fit.model.amplitude[both[found.used]]
        if ratios.size and (ratio := np.median(ratios)) > MAX_STATIC:
            yield (
                "q_dependence",
                f"The power spectrum gives an amplitude {ratio:.2g} times the fitted one. It includes static "
                "background, which makes this method's MSD too small. Use --amplitude plateau.",
            )


def _time(found: Estimate, frames: float) -> str:
    unit = found.calibration.time_unit
    return f"{frames * found.calibration.time:.3g} {'frames' if unit == 'frame' else unit}"


def _frame_rate(found: Estimate, factor: float) -> str:
    if interval := found.calibration.frame_interval:
        return f"the frame rate to about {float(f'{factor / interval:.1g}'):g} fps"
    return f"the frame rate about {factor:.0f} times"
