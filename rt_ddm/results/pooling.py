"""The mean of several runs' values, with an interval that holds their scatter and their systematic errors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, stdtrit

from rt_ddm.data.arrays import Floats

LEVEL = 0.998  # of the test for disagreement
WIDE = 2.1  # standard errors in a 95% half-width, whose own error is estimated


@dataclass(frozen=True)
class Pooled:
    value: float
    low: float
    high: float
    sampling: float  # the half-width without the systematic errors
    disagrees: bool


def pooled(value: Floats, low: Floats, high: Floats, sampling: Floats) -> Pooled:
    """Pool by random effects after DerSimonian and Laird, with Student's t on the variance between the runs.

    `sampling` is the part of each half-width that differs by chance from run to run. The rest does not shrink.
    """
    shared = np.sqrt(np.maximum(np.array([value - low, high - value]) ** 2 - sampling**2, 0))
    if value.size == 1:
        return Pooled(float(value[0]), float(low[0]), float(high[0]), float(sampling[0]), disagrees=False)
    weights, degrees = (2 * WIDE / (high - low + 1e-12)) ** 2, value.size - 1
    scatter = float(weights @ (value - np.average(value, weights=weights)) ** 2)
    # Chance alone gives much scatter among few runs, so only what exceeds its usual size counts.
    between = max(scatter - chdtri(degrees, 0.1), 0) / (weights.sum() - weights @ weights / weights.sum())
    disagrees = bool(scatter > chdtri(degrees, 1 - LEVEL))
    shares = 1 / (1 / weights + between)
    shares /= shares.sum()
    quantile = stdtrit(degrees, 0.975) if disagrees else WIDE
    mean, chance = (
        float(shares @ value),
        np.hypot(np.linalg.norm(shares * sampling), quantile * np.sqrt(between * shares @ shares)),
    )
    below, above = np.hypot(chance, shared @ shares)
    return Pooled(mean, mean - float(below), mean + float(above), float(chance), disagrees)


def pooled_on_log_scale(rows: Floats) -> Pooled:
    """Pool rows of log value, log low, log high and the relative sampling error."""
    found = pooled(rows[0], rows[1], rows[2], np.minimum(rows[3], (rows[2] - rows[1]) / 2))
    value, low, high = np.exp([found.value, found.low, found.high]).tolist()
    return Pooled(value, low, high, found.sampling, found.disagrees)
