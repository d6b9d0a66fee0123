"""How the sample changes along the run: a trend in its rate or its focus, and the rate in each part of the run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.model.fit import Fit, fitted
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter
from rt_ddm.inference.msd.steady import steady_from
from rt_ddm.inference.numerics.budget import Interval, Quantity
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.numerics.sampling import cosine_draws
from rt_ddm.inference.structure.structure_function import MIN_LAGS, BandSums, Observed

MAX_PARTS = 8  # Each has at least two independent draws' worth of the run.


@dataclass(frozen=True)
class PartOfRun(Effect):
    """How a part of the run differs from the whole: by a factor on the MSD, which is the rate.

    A and B get factors too, as the light may fade, and A a tilt in q^2, as the focus may change.
    """

    name = "part_of_run"
    whole: Fit

    def parameters(self, observed: Observed) -> list[Parameter]:
        return [Parameter(name, 0.0, longest_step=1.0) for name in ("log_rate", "log_light", "tilt", "log_noise")]

    def displacement(self, model: Model) -> Dual:
        return (model["log_rate"].exp() - 1) * self.whole.model.msd.value

    def term(self, model: Model) -> Dual | None:
        """Where there is no MSD, a faster part has the whole's decay at shorter lags, here to first order."""
        whole = self.whole.model
        return None if whole.msd.value.any() else model["log_rate"] * whole.by_log_pace

    def amplitude(self, model: Model) -> Dual:
        square = model.observed.q**2
        return (model["log_light"] + model["tilt"] * square / square[-1]).exp()

    def floor(self, model: Model) -> Dual:
        return (model["log_noise"].exp() - 1) * self.whole.model.floor.value


@dataclass(frozen=True)
class Changes:
    fit: Fit
    blocks: BandSums  # in the fit's bands
    sharpness: Floats  # (blocks,)
    longest_lag: float  # of the answers whose change matters

    @cached_property
    def trend(self) -> Quantity:
        """The change in the log of the decay rate, from the run's start to its end."""
        return self._trend_of(self._block_rates)

    @cached_property
    def sharpening(self) -> Quantity:
        """The same, in the log of the image's mean q^2."""
        return self._trend_of(self.sharpness)

    @cached_property
    def steady_from(self) -> float | None:
        """The frame from which the rate is steady again, after a clear change. It may be ahead."""
        return steady_from(self.blocks.time, self._block_rates, self._shares, self._degrees_of_freedom)

    @cached_property
    def time(self) -> Floats:
        """The middle of each part, in frames."""
        return np.add.reduceat(self.blocks.time, self._starts) / np.diff([*self._starts, self.blocks.time.size])

    @cached_property
    def rate(self) -> Interval:
        """The rate in each part, over the mean of the parts.

        These fits weigh the data otherwise than the run's fit does. What that changes is alike in all, and cancels.
        """
        pairs = np.add.reduceat(self._pairs, self._starts)
        differences = np.add.reduceat(self.blocks.differences, self._starts)
        starts = self._regression(pairs, differences).clip(-1, 1)
        rates = np.array([self._fitted_rate(*part) for part in zip(pairs, differences, starts, strict=True)])
        rates /= np.average(rates, weights=pairs.sum(axis=1))
        time = self.blocks.time
        shares = self._shares
        smooth = np.polynomial.Polynomial.fit(time, self._block_rates, 2, w=np.sqrt(shares))(time)
        scatter = cosine_draws(shares * (self._block_rates - smooth))[2:] * np.sqrt(rates.size)
        count = np.array(min(self._degrees_of_freedom, len(scatter)))
        return Quantity(rates, np.outer(scatter, rates), count, is_positive=True).interval

    @cached_property
    def _model(self) -> Model:
        return self.fit.model.holding_all().adding(PartOfRun(self.fit))

    @cached_property
    def _lags_used(self) -> int:
        """How many lags count. Longer ones would tie distant blocks together."""
        observed = self.fit.observed
        longest = min(max(self.longest_lag, 3 * self.fit.correlation_time), observed.duration / 6)
        return max(int(np.count_nonzero(observed.lags <= longest)), MIN_LAGS)

    @cached_property
    def _pairs(self) -> Ints:
        return self.blocks.pairs * (np.arange(self.fit.observed.lags.size) < self._lags_used)

    @cached_property
    def _shares(self) -> Floats:
        return self._pairs.sum(axis=1) / self._pairs.sum()

    @cached_property
    def _degrees_of_freedom(self) -> int:
        """How many draws count, of those beside the trend itself."""
        return min(int(self.fit.degrees_of_freedom(self.longest_lag)), len(self.fit.observed.draws) - 1)

    @cached_property
    def _starts(self) -> Ints:
        count = int(np.clip(self._degrees_of_freedom // 2, 2, MAX_PARTS))
        return np.arange(count) * self.blocks.time.size // count

    @cached_property
    def _block_rates(self) -> Floats:
        """The log of the rate in each block, to first order."""
        return self._regression(self._pairs, self.blocks.differences)[:, 0]

    def _regression(self, pairs: Ints, differences: Floats) -> Floats:
        """Return the four parameters of each of these parts, by linear regression on the model's derivatives."""
        used = self._lags_used
        expected = self._model.structure_function
        slopes = np.array([(expected.slopes[name] + 0 * expected.value)[:used] for name in self._model.free])
        weighted = slopes * self.fit.point_weights[:used] / self.fit.observed.pairs[:used, None]
        pairs = pairs[:, :used]
        normal = np.tensordot(pairs, np.einsum("slb,tlb->lst", weighted, slopes), 1)
        excess = differences[:, :used] - pairs[..., None] * expected.value[:used]
        projected = np.tensordot(excess, weighted, ([1, 2], [1, 2]))
        ridge = 1e-12 * np.trace(normal.sum(axis=0)) * np.eye(len(slopes))
        return np.linalg.solve(normal + ridge, projected[..., None])[..., 0]

    def _fitted_rate(self, pairs: Ints, differences: Floats, start: Floats) -> float:
        """Return one part's rate. Its first-order `start` is good to 1% where no factor is further than 15% from 1."""
        if np.abs(start[:2]).max() < 0.15:
            return float(1 + start[0])
        observed = self.fit.observed
        part = replace(observed, value=differences / np.maximum(pairs, 1)[:, None])
        weights = (pairs / observed.pairs)[:, None] * self.fit.point_weights
        model = replace(self._model, observed=part).at(dict(zip(self._model.free, start[:, None, None], strict=True)))
        fit = fitted(model, weights.T[:, :, None] * np.eye(pairs.size), least_gain=0.5)
        return float(np.exp(fit.model.values["log_rate"].item()))

    def _trend_of(self, series: Floats) -> Quantity:
        """Return the rise of a series over the run, from its first cosine component. The others give its error.

        That component is -2 sqrt(2) / pi^2 for a straight line that rises by 1.
        """
        draws = cosine_draws(self._shares * (series - self._shares @ series)) * -(np.pi**2) / 8**0.5
        return Quantity(draws[0], draws[1:], np.array(self._degrees_of_freedom))
