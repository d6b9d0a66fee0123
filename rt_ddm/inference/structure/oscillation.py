"""Finds motion that repeats, such as beating cilia: D falls again, at the same lag in every band."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE, Quantity
from rt_ddm.inference.structure.structure_function import Observed

MIN_DIP = 0.2  # of the rise to the peak before it
MAX_DRAWS = 8  # A few particles' chance returns last long, so only the slowest draws count.


@dataclass(frozen=True)
class Oscillation:
    period: float  # frames


def oscillation_in(observed: Observed) -> Oscillation | None:
    """Find the first clear minimum along lag of the rise of D, averaged over the bands.

    A flow or swimmers of one speed give a minimum too, at a lag that goes as 1 / q. So the lower and the upper half of
    the bands must both show it.
    """
    weights = _weights(observed)
    is_low = np.cumsum(weights * observed.value[0]) <= weights @ observed.value[0] / 2
    is_low[[0, -1]] = True, False
    curve, low, high = (_mean_curve(observed, weights * part) for part in (True, is_low, ~is_low))
    peak = np.array([np.argmax(curve.value[: row + 1]) for row in range(observed.lags.size)])
    fall = curve.linear(lambda value: value[..., peak] - value, curve.degrees_of_freedom)
    dip = _dip(curve.value, peak)
    is_shared = np.minimum(_dip(low.value, peak), _dip(high.value, peak)) > MIN_DIP / 2
    clear = np.flatnonzero((dip > MIN_DIP) & is_shared & (fall.beyond_chance(BEYOND_CHANCE) > 0))
    if not clear.size:
        return None
    row = clear[0]
    while row + 1 < dip.size and curve.value[row + 1] < curve.value[row]:
        row += 1
    return Oscillation(float(observed.lags[row]))


def _weights(observed: Observed) -> Floats:
    """Return each band's weight in a mean of D. A faint band counts by its signal over its noise, and others alike."""
    top = observed.value.max(axis=0)
    return np.ptp(observed.value, axis=0) / top**2 * np.sqrt(observed.modes)


def _mean_curve(observed: Observed, weights: Floats) -> Quantity:
    count = np.minimum(observed.duration / observed.lags, min(MAX_DRAWS, len(observed.draws))).astype(np.int64)
    return Quantity(observed.value @ weights, observed.draws @ weights, count)


def _dip(curve: Floats, peak: Ints) -> Floats:
    return (curve[peak] - curve) / (curve[peak] - curve.min() + 1e-300)
