"""What the power spectrum P says of the amplitude: if everything in the image moves, A is 2 P - B.

Only a mean over the bands is compared, so that dust at low q bends nothing.
"""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.model import Model
from rt_ddm.inference.model.weights import LOSSY_FLOOR_SCATTER, SPECKLE_VARIANCE
from rt_ddm.inference.numerics.budget import Source

SPECKLE = Source("speckle", "the few probes in view", "use more probes or a wider field, or combine several fields")
TAPERED = 1.3  # the variance of a mean over many modes, over that without the taper: <w^4> / <w^2>^2


@dataclass(frozen=True)
class PowerShares:
    weights: Floats  # (bands,), of each band in the mean
    from_power: Floats  # (bands,), 2 P - B, as a divisor
    error: float  # the mean's relative standard error

    def ratios(self, model: Model) -> Floats:
        """Return A / (2 P - B) in each band."""
        return model.amplitude.value[0] / self.from_power

    def mean(self, model: Model) -> float:
        return float(self.weights @ self.ratios(model))

    def trend(self, model: Model) -> float:
        """Return the gap in the log of the ratio between the high and the low bands, beyond chance.

        Dust makes it positive, and motion along the optical axis negative.
        """
        ratios = self.ratios(model)
        low = self._low_weights
        trend = np.log(np.average(ratios, weights=self.weights - low) / np.average(ratios, weights=low))
        return float(np.sign(trend) * self._beyond_chance(trend))

    def exceeds_at_low_q(self, model: Model, mean: float) -> bool:
        """Tell whether A is beyond chance above 2 P - B in the low bands, at this mean of their ratio."""
        ratio = np.average(self.ratios(model), weights=self._low_weights) * mean / self.mean(model)
        return self._beyond_chance(max(np.log(ratio), 0)) > 0

    @property
    def _low_weights(self) -> Floats:
        """The lowest fifth of the weight, which holds about half of the bands, and most of any dust."""
        weights = self.weights
        return np.clip((0.2 - (np.cumsum(weights) - weights)) / weights, 0, 1) * weights

    def _beyond_chance(self, gap: float) -> float:
        chance = 4 * self.error  # That is 1.6 standard errors of the gap between the low bands and the others.
        return float(np.sqrt(max(gap**2 - chance**2, 0)))


def power_shares(model: Model) -> PowerShares:
    """Weigh the bands. Probes that stay put keep one speckle pattern, whose power is off by 1 / sqrt(modes).

    High q counts more, since dust and motion along the optical axis weigh less there.
    """
    observed = model.observed
    assert observed.power is not None
    from_power = amplitude_from_power(model)
    inverse_variance = observed.modes * np.minimum(from_power / np.maximum(2 * observed.power, 1e-300), 1) ** 2
    weights = inverse_variance * observed.q**2 / (inverse_variance @ observed.q**2)
    speckle = np.sqrt(TAPERED * np.sum(weights**2 / inverse_variance))
    of_codec = (
        LOSSY_FLOOR_SCATTER * weights @ (model.floor.value[0] / from_power) * (observed.is_jpeg or observed.lossy)
    )
    # The mean of 1 / P over speckle patterns is too large by their variance.
    unbiased = from_power * (1 + SPECKLE_VARIANCE / observed.modes)
    return PowerShares(weights, unbiased, float(np.hypot(speckle, of_codec)))


def amplitude_from_power(model: Model) -> Floats:
    """Return A, if all of the power spectrum but the noise and a measured background were the particles'."""
    observed = model.observed
    assert observed.power is not None
    power = observed.power if observed.static_power is None else observed.power - observed.static_power
    return np.maximum(2 * power - model.floor.value[0], observed.value.max(axis=0) / 100)
