"""The second rung of the answers: the ISF and the decay rates, from a fit that has fixed A and B."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.decay.free_decay import FreeDecay, fit_free_decay
from rt_ddm.inference.decay.isf import isf_from, smoothed_isf, without_chance_swings
from rt_ddm.inference.decay.rates import DecayRates, decay_rates
from rt_ddm.inference.decay.swing import Swing
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.gate import Refusal, refusal_of
from rt_ddm.inference.numerics.budget import Interval, Quantity, Systematic
from rt_ddm.inference.structure.structure_function import Observed


@dataclass(frozen=True)
class Decay:
    """In px and frames, in the fit's bands."""

    fit: Fit  # of the free MSD where that describes the sample, and otherwise of the free decay or a model
    lag_count: int  # how many of the fit's lags are reported. Beyond an MSD's last lag, A is as undecided as that is.
    further_errors: tuple[Systematic, ...] = ()  # shifts of f, such as from which particles happen to be in view

    @property
    def lags(self) -> Floats:
        return self.fit.observed.lags[: self.lag_count]

    @cached_property
    def measured(self) -> Floats:
        """The ISF before smoothing: (lags, bands)."""
        return isf_from(self.fit, self.fit.observed.value)[: self.lag_count]

    @cached_property
    def isf(self) -> Interval:
        """The ISF as it is drawn: (lags, bands)."""
        return without_chance_swings(self._smoothed, self.measured)

    @cached_property
    def rates(self) -> DecayRates | None:
        return decay_rates(self.fit, self._smoothed)

    @cached_property
    def gamma(self) -> Quantity | None:
        """The power of the lag with which 1 - f sets off at low q, where the free decay was fitted."""
        law = self.fit.model.find(FreeDecay)
        return self.fit.quantity(law.gamma(self.fit.model))[self.fit.observed.q.size // 8] if law else None

    @cached_property
    def _smoothed(self) -> Quantity:
        isf = smoothed_isf(self.fit)
        return replace(isf, systematics=isf.systematics + self.further_errors)[: self.lag_count]


def free_decay_of(observed: Observed, swing: Swing | None = None) -> Decay | None:
    """Return the decay without an MSD, or None where the fit fails or the particles do not make the rise of D.

    A poor fit does not matter, since the law only fixes A and B, and what it misses enters the ISF's band.
    """
    try:
        fit = fit_free_decay(observed, swing)
        refusal = refusal_of(fit)
    except np.linalg.LinAlgError:
        return None
    return Decay(fit, observed.lags.size) if refusal in (None, Refusal.POOR_FIT) else None
