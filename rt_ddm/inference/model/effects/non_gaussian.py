"""Probes that differ in how far they move, as in an uneven material or a mixture of sizes.

Each probe takes Gaussian steps, with u times the mean MSD. With x = q^2 MSD / 4, f is then the mean of exp(-u x). The
variance of u is the two-dimensional non-Gaussian parameter, alpha = <r^4> / (2 MSD^2) - 1. To second order

    f = exp(-x) (1 + alpha x^2 / 2),

which is the paper's term. That turns upwards at large x, so the whole mean is taken here. The probes are a slow and a
fast kind, each with a gamma distribution of u. That holds two sizes, an exponential spread, and all between.
"""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Prior
from rt_ddm.inference.numerics.budget import PARTICLES, Source, Systematic
from rt_ddm.inference.numerics.dual import Dual, differentiated
from rt_ddm.inference.structure.structure_function import Observed

MAX_ALPHA = 5.0
MIDDLE_LAG = 8.0  # frames, at which `alpha` is the parameter itself


@dataclass(frozen=True)
class NonGaussian(Effect):
    name = "non_gaussian"
    source = Source("non_gaussian", "probes that differ in how far they move", "raise the frame rate")
    is_optional = True
    needs_msd = True
    has_shape: bool = False  # Without it, u has one gamma distribution at all lags, which suffices to find the effect.

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        """A video codec bends the decay in the same way, and so does leakage that cannot be undone."""
        return observed.power is not None and not observed.lossy

    def parameters(self, observed: Observed) -> list[Parameter]:
        alpha = Parameter("alpha", 0.0, low=0.0, high=MAX_ALPHA, longest_step=0.5)
        if not self.has_shape:
            return [alpha]
        return [
            alpha,
            Parameter("alpha_trend", 0.0, prior=Prior(0.0, 0.3, self.source), longest_step=0.3),
            Parameter("two_kinds", 0.5, low=0.01, high=0.99, prior=Prior(0.5, 0.5, self.source)),
            Parameter("log_slowness", 0.4, prior=Prior(0.4, 0.5, self.source), longest_step=0.5),
        ]

    def alpha(self, model: Model) -> Dual:
        """Return the non-Gaussian parameter at each lag. It may go as a power of the lag, as where probes hop."""
        log_lags = np.log(model.observed.lags[:, None] / MIDDLE_LAG)
        trend = (model["alpha_trend"] * log_lags).exp() if self.has_shape else np.ones_like(log_lags)
        return model["alpha"] * trend

    def exponent(self, model: Model) -> Dual:
        x = model.msd.clip(0) * (model.observed.q**2 / 4)
        if not self.has_shape:
            return differentiated(_gamma_exponent, x, model["alpha"]) - x
        return differentiated(_two_kinds_exponent, x, self.alpha(model), model["two_kinds"], model["log_slowness"]) - x

    def systematics(self, model: Model) -> list[Systematic]:
        """The mean of N probes that differ is off the material's by sqrt(alpha / N)."""
        if not (count := model.observed.particles):
            return []
        return [Systematic(PARTICLES, 1.96 * np.sqrt(self.alpha(model).value[:, 0] / count))]


def _gamma_exponent(x: Floats, variance: Floats) -> Floats:
    """Return -log of the mean of exp(-u x), for a gamma distribution of u with a mean of 1."""
    variance = variance + 1e-12
    return np.log1p(variance * x) / variance


def _two_kinds_exponent(x: Floats, alpha: Floats, two_kinds: Floats, log_slowness: Floats) -> Floats:
    """Return the same for two kinds. `two_kinds` is the share of log(1 + alpha) that the gap between them makes."""
    between = np.expm1(two_kinds * np.log1p(alpha)) + 1e-12
    within = np.expm1((1 - two_kinds) * np.log1p(alpha))
    below = -np.expm1(-np.exp(log_slowness) * np.sqrt(between))  # how far the slow kind's mean lies below 1
    slow_share = between / (between + below**2)
    slow = np.log(slow_share) - _gamma_exponent((1 - below) * x, within)
    fast = np.log1p(-slow_share) - _gamma_exponent((1 + between / below) * x, within)
    return -np.logaddexp(slow, fast)
