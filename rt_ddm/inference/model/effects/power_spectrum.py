"""The amplitude from the power spectrum P, for probes that move by far less than their own size.

Where f hardly falls, the decay fixes only A times the MSD. Then the mean over bands of A / (2 P - B) is taken as 1.
Only the mean is held, so that dust at low q bends nothing. Dust is in P too, so it can only make the MSD too small.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.model import Effect, Evidence, Model
from rt_ddm.inference.numerics.budget import Source, Systematic

UNSEEN_DUST = 0.08  # of the power: dust whose spectrum is like the probes' leaves no trend in q


@dataclass(frozen=True)
class AmplitudeFromPower(Effect):
    name = "power_spectrum"
    speckle = Source("speckle", "the few probes in view", "use more probes or a wider field, or combine several fields")
    dust = Source("dust", "dust that may pass for probes", "give --background a recording of the empty cell")
    needs_msd = True
    shares: Floats | None = None  # (bands,), of each band in the mean
    from_power: Floats | None = None  # (bands,), 2 P - B
    error: float = 0.0  # the mean's standard error

    def renewed(self, model: Model) -> Self:
        """Weigh the bands. Probes that stay put keep one speckle pattern, whose power is off by 1 / sqrt(modes).

        High q counts more, since dust and motion along the optical axis weigh less there.
        """
        observed = model.observed
        assert observed.power is not None
        from_power = amplitude_from_power(model)
        inverse_variance = observed.modes * np.minimum(from_power / np.maximum(2 * observed.power, 1e-300), 1) ** 2
        shares = inverse_variance * observed.q**2 / (inverse_variance @ observed.q**2)
        error = float(np.sqrt(np.sum(shares**2 / inverse_variance)))
        return replace(self, shares=shares, from_power=from_power, error=error)

    def evidence(self, model: Model) -> list[Evidence]:
        if self.shares is None or self.from_power is None:
            return []
        trend = self.trend(model)
        unseen = UNSEEN_DUST if model.observed.static_power is None else 0.0
        systematics = (
            Systematic(self.speckle, np.array([np.hypot(1.96, min(trend, 0) / self.error)])),
            Systematic(self.dust, np.array([-(unseen + max(trend, 0)) / self.error]), is_one_sided=True),
        )
        mean = (model.amplitude / self.from_power - 1) / self.error
        return [Evidence(mean, mixing=self.shares[None], systematics=systematics)]

    def trend(self, model: Model) -> float:
        """Return the gap in log (A / A from the power spectrum) between the high and the low bands, beyond chance.

        Dust makes it positive, and motion along the optical axis negative.
        """
        assert self.shares is not None and self.from_power is not None
        ratios = model.amplitude.value[0] / self.from_power
        # The lowest fifth of the weight holds about half of the bands, and most of any dust.
        low = np.clip((0.2 - (np.cumsum(self.shares) - self.shares)) / self.shares, 0, 1) * self.shares
        trend = np.log(np.average(ratios, weights=self.shares - low) / np.average(ratios, weights=low))
        chance = 4 * self.error  # That is 1.6 of the trend's own standard errors.
        return float(np.sign(trend) * np.sqrt(max(trend**2 - chance**2, 0)))


def amplitude_from_power(model: Model) -> Floats:
    """Return A, if all of the power spectrum but the noise and a measured background were the particles'."""
    observed = model.observed
    assert observed.power is not None
    power = observed.power if observed.static_power is None else observed.power - observed.static_power
    return np.maximum(2 * power - model.floor.value[0], observed.value.max(axis=0) / 100)
