"""Warnings about the lamp and the camera's noise."""

from rt_ddm.inference.checks.common import CAUTION, NOTE, Finding, Findings
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE, NEGLIGIBLE
from rt_ddm.inference.structure.noise_floor import fall_at_highest_q

MIN_FLICKER = 0.005  # of the mean brightness. An LED lamp stays below it.
MIN_FADE = 0.03  # likewise, over the run. Less is not worth a word, and the fit allows for any.


def bleaching(estimate: Estimate) -> Findings:
    if (lamp := estimate.lamp) and abs(lamp.fade) > MIN_FADE:
        yield Finding(
            NOTE,
            "the brightness changes",
            f"The image grew {abs(lamp.fade):.0%} {'darker' if lamp.fade < 0 else 'brighter'} during the run. "
            "The weighted fit allows for it.",
            "Dim the light, or let the lamp warm up first.",
        )


def flicker(estimate: Estimate) -> Findings:
    if (lamp := estimate.lamp) and lamp.flicker > MIN_FLICKER:
        yield Finding(
            NOTE,
            "the light flickers",
            f"The brightness jumps by {lamp.flicker:.1%} between frames. The weighted fit allows for it.",
            "Use a steadier lamp, and turn off room lights and automatic exposure.",
        )


def noise_floor_biased(estimate: Estimate) -> Findings:
    if not (estimate.observed and estimate.reported and estimate.floors):
        return
    settings = estimate.settings
    fall = fall_at_highest_q(estimate.observed)
    # With --q-max the highest wave vectors are not measured, which only the paper's method minds.
    relevant = settings.noise_variance is None and (settings.q_max is None or estimate.paper)
    if relevant and fall.value > NEGLIGIBLE and fall.beyond_chance(BEYOND_CHANCE):
        effect = "The MSD at short lags is affected" if estimate.paper else "The fit does not rely on it"
        yield Finding(
            CAUTION if estimate.paper else NOTE,
            "the shortest lags rest on a biased noise floor",
            f"D at the first lag still falls by {fall.value:.0%} across the highest wave vectors, so the floor "
            f"read there ({estimate.floors.preferred:.3g}) is biased. {effect}.",
            "To measure the noise, give --noise-variance a recording of a still sample.",
        )
