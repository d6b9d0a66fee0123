"""Finds motion that repeats, such as beating cilia: D falls again, at the same lag in every band."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.inference.numerics.budget import BEYOND_CHANCE, Quantity
from rt_ddm.inference.structure.structure_function import Observed

MIN_DIP = 0.2  # of the peak before it. Steady flow dips too, but at another lag in each band, which averages out.
MIN_REPEATS = 8  # periods in the run, so that a few particles' chance returns do not pass for one


@dataclass(frozen=True)
class Oscillation:
    period: float  # frames
    dip: float  # the share by which the curve falls from its first peak to the period


def oscillation_in(observed: Observed) -> Oscillation | None:
    """Find the first clear minimum along lag of D over its largest value, averaged over the bands."""
    top = observed.value.max(axis=0)
    degrees_of_freedom = np.array(min(MIN_REPEATS, len(observed.draws)))
    curve = Quantity(np.mean(observed.value / top, axis=-1), np.mean(observed.draws / top, axis=-1), degrees_of_freedom)
    lags = observed.lags
    duration = observed.duration
    peak = [int(np.argmax(curve.value[: row + 1])) for row in range(lags.size)]
    dip = curve.map(lambda value: 1 - value / value[peak])
    clear = np.flatnonzero(
        (dip.value > MIN_DIP) & (dip.beyond_chance(BEYOND_CHANCE) > 0) & (MIN_REPEATS * lags <= duration)
    )
    if not clear.size:
        return None
    row = clear[0]
    while row + 1 < lags.size and curve.value[row + 1] < curve.value[row]:
        row += 1
    return Oscillation(float(lags[row]), float(dip.value[row]))
