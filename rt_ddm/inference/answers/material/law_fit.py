"""The fit of one material law in the place of the free MSD, and the test of one such fit against a freer one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import fdtri

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.fit import Fit, fitted
from rt_ddm.inference.model.gains import is_clear_gain
from rt_ddm.inference.model.laws import FreeMsd, StraightLine
from rt_ddm.inference.model.materials import LIQUID, Material
from rt_ddm.inference.msd.transport import Transport, own_msd
from rt_ddm.inference.numerics.budget import SAMPLING, Quantity, Source, Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.numerics.solver import MAX_STEPS
from rt_ddm.inference.structure.structure_function import WEIGHT_FLOOR

MISFIT = Source("law", "an MSD that departs a little from the law", "read the MSD and the moduli themselves")
FIRST_STEPS = 4  # of the solver. They bring a law that suits the data near its minimum, and show up one that does not.
# A few slow shapes of the MSD make most of any gain in chi-squared, so it has about these degrees of freedom.
SHAPES = 2
SURE = 0.99  # the level of the F test at which a law is refuted
LIKELY = 0.8  # and that at which a freer one is worth a mention


@dataclass(frozen=True)
class LawFit:
    law: Material
    fit: Fit
    free: Fit  # of the free MSD
    transport: Transport

    @property
    def size(self) -> int:
        """The number of the material's own parameters."""
        return len(self._names)

    @property
    def excess(self) -> float:
        """Its chi-squared less that of the free MSD."""
        return self.fit.point.chi_squared - self.free.point.chi_squared

    def finished(self) -> "LawFit":
        """Return the fit at its minimum."""
        return replace(self, fit=fitted(self.fit.model, self.fit.point.weights, self.free, max_steps=2 * MAX_STEPS))

    def is_worse_than(self, other: Fit, level: float = SURE) -> bool:
        """Tell whether another fit gains clearly by the one rule, and by more than the MSD's errors would let it.

        The weights miss the errors of a few probes that stay in view for long, and all systematic ones.
        """
        gain = self.fit.point.chi_squared - other.point.chi_squared
        added = max(other.point.layout.size - self.fit.point.layout.size, 1)
        by_chance = fdtri(SHAPES, self._draws_that_count, level) * self._gain_by_chance(other)
        return is_clear_gain(gain, self.fit, added) and gain > by_chance + self._gain_by_systematics(other)

    def ties_with(self, best: "LawFit") -> bool:
        """Tell whether sampling errors alone may have put this law behind another with as many parameters."""
        gain = self.excess - best.excess
        by_chance = fdtri(SHAPES, self._draws_that_count, LIKELY) * best._gain_by_chance(self.free)
        return gain < by_chance or not is_clear_gain(gain, self.fit, 1)

    def named(self, values: Floats) -> dict[str, float]:
        """Return values in the order of `parameters` by their names."""
        return dict(zip(self._names, values, strict=True))

    @cached_property
    def parameters(self) -> Quantity:
        """The material's own parameters as they are fitted, most of them logarithms.

        A liquid's is the result's own D, which allows for what bends the MSD of a real liquid.
        """
        if self.law.kind == LIQUID and self.transport.diffusion.value > 0:
            return self.transport.diffusion.map(lambda diffusion: [np.log(diffusion)])
        places = [self.fit.point.layout.places[name].item() for name in self._names]
        values = np.array([self.fit.model.values[name].item() for name in self._names])
        return replace(self._errors.linear(lambda steps: steps[..., places]), value=values)

    @cached_property
    def msd(self) -> Quantity:
        """The law's MSD at the reported lags, as the camera sees it, without drift."""
        msd: Dual = self.law.displacement(self.fit.model)
        errors = self._errors.linear(lambda steps: self.fit.point.layout.change(msd, steps)[..., 0])
        return self.completed(replace(errors, value=msd.value[:, 0]))[self.transport.rows]

    @cached_property
    def longest_lag(self) -> float:
        """The lag that the parameters rest on: the law's longest time, within the first decade and the last lag."""
        values = {name: self.fit.model.values[name].item() for name in self._names}
        times = [np.exp(values["log_time"])] if "log_time" in values else []
        if "log_plateau" in values and "log_diffusion" in values:
            times.append(np.exp(values["log_plateau"] - values["log_diffusion"]) / 4)
        lags = self.free.observed.lags
        return float(np.clip(max(times, default=0), lags[self.transport.decade[-1]], lags[self.transport.rows[-1]]))

    def completed(self, quantity: Quantity) -> Quantity:
        """Return a positive quantity of this fit on a log scale, with two terms that depend on its sampling error.

        The error grows as far as the law misses the free MSD by more than the draws explain, as by Birge's ratio.
        An unknown exposure is often at an end of its range, so its term adds to the sampling error in full.
        """
        sampling = quantity.sampling_error()
        if self.law.kind != LIQUID:
            ratio = self.excess / self._gain_by_chance(self.free)
            quantity = quantity.allowing(MISFIT, sampling * np.sqrt(max(ratio - 1, 0)))
            below, above = np.sqrt(
                2 * sampling * quantity.terms.get(StraightLine.source, np.zeros((2, *sampling.shape)))
            )
            quantity = quantity.allowing(StraightLine.source, -below, is_one_sided=True)
            quantity = quantity.allowing(StraightLine.source, above, is_one_sided=True)
        return replace(quantity, is_positive=True)

    @property
    def _names(self) -> list[str]:
        return [parameter.name for parameter in self.law.own_parameters(self.free.observed.lags)]

    @cached_property
    def _later_terms(self) -> list[Systematic]:
        """The terms that the MSD gains after its fit, as shifts of its log at all lags."""
        lags = self.free.observed.lags
        msd = self.transport.own_msd
        return [
            replace(term, shift=np.interp(lags, lags[self.transport.rows], term.shift / msd.value))
            for term in msd.systematics[len(self.free.parameters.systematics) :]
            if term.source != SAMPLING  # Those make up for the few draws of a single long lag.
        ]

    @cached_property
    def _errors(self) -> Quantity:
        """The errors of all of the fit's parameters, with those later terms."""
        errors = self.fit.parameters
        later = map(self.fit.following, self._later_terms)
        count = self.fit.degrees_of_freedom(self.longest_lag)
        return replace(errors, degrees_of_freedom=count, systematics=(*errors.systematics, *later))

    @property
    def _draws_that_count(self) -> int:
        return int(self.free.degrees_of_freedom(self.free.observed.lags[self.transport.decade[-1]]))

    def _gain_by_chance(self, other: Fit) -> float:
        """Return the mean gain in chi-squared that sampling errors would bring another fit, if this law were true."""
        count = self._draws_that_count
        own, others = (_explained(fit, fit.response_to_draws[:count]) for fit in (self.fit, other))
        return max(abs(others - own) * self.free.short_run_factor**2 / count, 1e-9)

    def _gain_by_systematics(self, other: Fit) -> float:
        """Return the gain that the MSD's systematic errors would bring it, at their full size."""
        terms = [*self.free.msd_systematics, *self._later_terms]
        own, others = (sum(_explained(fit, fit.following(term).shift) for term in terms) for fit in (self.fit, other))
        return abs(others - own)


def _explained(fit: Fit, steps: Floats) -> float:
    """Return the chi-squared that a fit takes up by these steps of its parameters."""
    return float(np.sum(steps @ fit.point.normal * steps))


def begun(law: Material, free: Fit, transport: Transport) -> LawFit:
    """Take the first steps of the fit of one law, with the effects and the weights of the free MSD's fit."""
    if law.kind == "power-law":
        law = replace(law, power_of_exposure=float(np.clip(transport.exponent.value, 0.2, 1)))
    weights = np.zeros(free.observed.lags.size)
    weights[transport.rows] = 1 / np.hypot(transport.own_msd.relative_sampling_error, WEIGHT_FLOOR)
    model = law.started(free.model.without(FreeMsd.name).adding(law), own_msd(free).value[:, 0], weights)
    return LawFit(law, fitted(model, free.point.weights, free, max_steps=FIRST_STEPS), free, transport)
