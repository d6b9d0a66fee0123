"""The paper's estimates of the noise floor B, its test for their bias, and its noise variance of D."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.snapshot import BlockSums
from rt_ddm.inference.numerics.budget import Quantity
from rt_ddm.inference.structure.band_selection import top_bands
from rt_ddm.inference.structure.structure_function import Observed


@dataclass(frozen=True)
class FloorEstimates:
    """Each assumes that some part of D holds no signal."""

    zero: float
    first_lag_minimum: float  # the least D at the first lag
    highest_q_mean: float  # D at the highest q, over all lags
    highest_q_power: float  # twice the power spectrum at the highest q

    @property
    def preferred(self) -> float:
        return min(self.first_lag_minimum, self.highest_q_mean)


def floor_estimates(sums: BlockSums) -> FloorEstimates:
    """Return the paper's four estimates of B, in counts^2."""
    measured = sums.structure_function
    return FloorEstimates(
        zero=0.0,
        first_lag_minimum=float(measured[0].min()),
        highest_q_mean=float(np.average(measured[:, -1], weights=sums.pairs.sum(axis=0))),
        highest_q_power=float(2 * sums.power[:, -1].sum() / sums.frames.sum() / sums.geometry.counts[-1]),
    )


def fall_at_highest_q(observed: Observed) -> Quantity:
    """Return the share by which the first lag's D falls across the top bands. If any, it is not yet B."""
    top = top_bands(observed.q)
    top[-2:] = True
    q = observed.q[top]
    slope = (q - q.mean()) / np.sum((q - q.mean()) ** 2) * (q[-1] - q[0])
    first = Quantity(observed.value[0, top], observed.draws[:, 0, top], np.array(len(observed.draws)))
    return first.linear(lambda value: -(value @ slope) / max(first.value.mean(), 1e-300))


def noise_variance_of_d(sums: BlockSums, noise_floor: float) -> Floats:
    """Return the variance (lags, rings) that image noise alone gives D, without the particles' own chance.

    With s2 = B / 2, n pairs of which a share c is followed by a pair that starts where it ends, M modes,
    and S = (D(2 lag) - 2 D(lag)) / 2 of the noise-free images, it is 2 s2 (2 s2 + 2 D + c (s2 - 2 S)) / (M n).
    """
    variance = noise_floor / 2
    lags = sums.lags
    pairs = sums.pairs.sum(axis=0)[:, None]
    signal = np.maximum(sums.structure_function - noise_floor, 0)
    doubled = signal[np.minimum(np.searchsorted(lags, 2 * lags), lags.size - 1)]
    chained = np.maximum(1 - lags / (sums.span - lags), 0)[:, None]
    total = 2 * variance + 2 * signal + chained * (variance - (doubled - 2 * signal))
    return 2 * variance * np.maximum(total, 0) / (sums.geometry.counts * pairs)
