"""Whether an analysis of a random lab is right, vague, wrong or refused."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.sources.simulator.lab.lab import Lab

SLACK = 0.01  # An interval holds if it comes this close to the truth, as a share of it.
MAX_HALF_WIDTH_OF_D = 0.10  # over the true D
MAX_HALF_WIDTH_OF_MSD = 0.15  # over the measured MSD, at the median of the early lags
LAST_EARLY_LAG = 32  # frames
MIN_SHARE_OF_LAGS = 0.7  # at which a soft sample's band must hold


class Verdict(StrEnum):
    RIGHT = "right"  # The interval holds the truth, and is narrow enough to use.
    VAGUE = "vague"  # It holds, but is too wide.
    WRONG = "wrong"  # It misses.
    REFUSED = "refused"  # There is no answer, or the result calls itself unusable.


@dataclass(frozen=True)
class Outcome:
    """A liquid is judged by its D, and a soft sample by its MSD. A refusal has only its verdict."""

    verdict: Verdict
    band_holds: tuple[bool, ...] = ()  # at each reported lag of the MSD
    half_width: float | None = None  # relative, of what is judged
    diffusion_ratio: float | None = None  # a liquid's D over the truth


def judge(lab: Lab, summary: Mapping[str, Any]) -> Outcome:
    """Compare the summary of an analysis, in um and s and with the drift removed, with the lab's truth."""
    curve = summary["msd"]
    is_liquid = lab.sample.material.name == "liquid"
    has_answer = curve and curve["lag_time"] and (summary["diffusion"] or not is_liquid)
    if summary["trust"]["level"] == "unusable" or not has_answer:
        return Outcome(Verdict.REFUSED)

    lag_time, msd, low, high = (np.array(curve[key], float) for key in ("lag_time", "value", "low", "high"))
    band_holds = _holds(low, high, lab.msd(lag_time, with_drift=False))
    if is_liquid:
        truth = lab.sample.material.diffusion
        found = summary["diffusion"]
        half_width = (found["high"] - found["low"]) / 2 / truth
        verdict = _verdict(bool(_holds(found["low"], found["high"], truth)), half_width <= MAX_HALF_WIDTH_OF_D)
        return Outcome(verdict, tuple(band_holds.tolist()), half_width, found["value"] / truth)

    lags = np.rint(lag_time / lab.frame_interval)
    is_early = lags <= max(LAST_EARLY_LAG, lags[0])
    half_width = float(np.median(((high - low) / 2 / msd)[is_early]))
    verdict = _verdict(band_holds.mean() >= MIN_SHARE_OF_LAGS, half_width <= MAX_HALF_WIDTH_OF_MSD)
    return Outcome(verdict, tuple(band_holds.tolist()), half_width)


def _holds(low: Floats, high: Floats, truth: Floats | float) -> Mask:
    return (low <= truth * (1 + SLACK)) & (truth * (1 - SLACK) <= high)


def _verdict(holds: bool, is_narrow: bool) -> Verdict:
    if not holds:
        return Verdict.WRONG
    return Verdict.RIGHT if is_narrow else Verdict.VAGUE
