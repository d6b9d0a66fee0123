"""The model of the structure function. This is the only place where D(q, lag) is computed:

    D(q, lag) = A(q) [1 - f(q, lag)] + B(q, lag) + further terms
    f(q, lag) = exp(-q^2 MSD(lag) / 4 - further exponents) x further factors

Each physical effect adds to one or more of these parts, and so does the law of the particles' own motion. Lengths
are in px, times in frames, and D in counts^2.
"""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import ClassVar, Self, TypeVar

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, crossing
from rt_ddm.inference.model.parameters import Parameter
from rt_ddm.inference.numerics.budget import Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import Observed

_Kind = TypeVar("_Kind", bound="Effect")


@dataclass(frozen=True)
class Evidence:
    """Something besides D(q, lag) that the parameters must explain: another measurement, or a prior on many of them."""

    residual: Dual  # the model less the measurement, in standard errors
    lags: Ints | None = None  # where the residual is at some lags only, and at the first bands
    mixing: Floats | None = None  # (rows, points), where it is these sums of the points that count
    draws: Floats | None = None  # (draws, rows), of the measurement's sampling error
    systematics: tuple[Systematic, ...] = ()  # each shift is (rows,), of the measurement towards its truth


class Effect:
    """One piece of physics. A subclass overrides what it contributes, as formulas of `model["parameter name"]`.

    One that adds a term to the error budget declares its `Source` too.
    """

    name: ClassVar[str]  # in the summary
    is_law: ClassVar[bool] = False  # whether it is the particles' own motion, of which a model has one
    is_optional: ClassVar[bool] = False  # whether it enters only where the data call for it; see `is_certain`
    needs_msd: ClassVar[bool] = False  # whether it is left out where a model of the ISF takes the MSD's place

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        """Tell whether these data can have this effect."""
        return True

    @classmethod
    def is_certain(cls, observed: Observed) -> bool:
        """Tell whether these data have this effect for sure, so that the fit need not show it."""
        return not cls.is_optional

    def parameters(self, observed: Observed) -> list[Parameter]:
        """Declare the parameters. Those of an optional effect start where it changes nothing."""
        return []

    def amplitude(self, model: "Model") -> Dual | None:
        """Return a factor of A."""
        return None

    def displacement(self, model: "Model") -> Dual | None:
        """Return a part of the MSD that the image shows, in px^2."""
        return None

    def exponent(self, model: "Model") -> Dual | None:
        """Return a part of -log f."""
        return None

    def factor(self, model: "Model") -> Dual | None:
        """Return a factor of f."""
        return None

    def floor(self, model: "Model") -> Dual | None:
        """Return a part of B."""
        return None

    def term(self, model: "Model") -> Dual | None:
        """Return a further term of D."""
        return None

    def evidence(self, model: "Model") -> list[Evidence]:
        """Return what else the parameters must explain."""
        return []

    def systematics(self, model: "Model") -> list[Systematic]:
        """Return what no parameter can fit, as shifts (lags,) of log MSD towards its truth."""
        return []

    def renewed(self, model: "Model") -> Self:
        """Return this effect with all that it holds fixed during a fit, such as weights, taken from `model`."""
        return self


@dataclass(frozen=True)
class Model:
    """A set of effects, at one set of values of their parameters."""

    observed: Observed
    effects: tuple[Effect, ...] = ()
    parameters: Mapping[str, tuple[Parameter, ...]] = field(default_factory=dict)  # by the effect's name
    values: Mapping[str, Floats] = field(default_factory=dict)
    held: frozenset[str] = frozenset()  # the effects whose parameters are not fitted, and whose evidence is not used

    def __getitem__(self, name: str) -> Dual:
        """Return a parameter, for use in a formula."""
        return self._as_duals[name]

    @cached_property
    def _as_duals(self) -> dict[str, Dual]:
        one = np.ones((1, 1))
        return {name: Dual(value, {name: one} if name in self.free else None) for name, value in self.values.items()}

    @cached_property
    def amplitude(self) -> Dual:
        """A(q)."""
        return _joined(operator.mul, (effect.amplitude(self) for effect in self.effects), 1.0)

    @cached_property
    def msd(self) -> Dual:
        """The MSD that the image shows, without steady flow."""
        return _joined(operator.add, (effect.displacement(self) for effect in self.effects), 0.0)

    @cached_property
    def decay(self) -> Dual:
        """The part exp(-q^2 MSD / 4 - further exponents) of f."""
        exponents = [*(effect.exponent(self) for effect in self.effects), self.msd * (self.observed.q**2 / 4)]
        exponent = _joined(operator.add, exponents, 0.0)
        # Arithmetic on numbers far below exp(-50) is slow, and a trial step may ask for f far above 1.
        value = np.exp(-exponent.value.clip(-1, 50))
        return exponent.through(value, -value)

    @cached_property
    def factors(self) -> dict[str, Dual]:
        """The further factors of f, by their effect's name."""
        return {effect.name: factor for effect in self.effects if (factor := effect.factor(self)) is not None}

    @cached_property
    def isf(self) -> Dual:
        """f(q, lag)."""
        return _joined(operator.mul, [self.decay, *self.factors.values()], 1.0)

    @cached_property
    def floor(self) -> Dual:
        """B(q, lag)."""
        parts = (effect.floor(self) for effect in self.effects)
        return _joined(operator.add, parts, 0.0) + np.zeros(self.observed.value.shape)

    @cached_property
    def background(self) -> Dual:
        """All of D that is not the particles': B and the further terms."""
        return _joined(operator.add, [self.floor, *(effect.term(self) for effect in self.effects)], 0.0)

    @cached_property
    def structure_function(self) -> Dual:
        """D(q, lag)."""
        return self.amplitude * (1 - self.isf) + self.background

    def isf_of(self, structure_function: Floats) -> Floats:
        """Return the f that another D(q, lag), such as the measured one, gives with this model's A and B."""
        return 1 - (structure_function - self.background.value) / self.amplitude.value

    @cached_property
    def residual(self) -> Floats:
        return self.observed.value - self.structure_function.value

    @cached_property
    def by_log_msd(self) -> Floats:
        """The derivative of D by the log of the MSD that the image shows: (lags, bands)."""
        probe = self.holding_all().adding(_MsdProbe(self.msd.value))
        return probe.structure_function.slopes[_MsdProbe.name]

    @cached_property
    def by_log_pace(self) -> Floats:
        """The derivative of D by the log of the motion's pace: of the MSD where there is one, or else of the lag."""
        if self.msd.value.any():
            return self.by_log_msd
        return -self.amplitude.value * np.gradient(self.isf.value, np.log(self.observed.lags), axis=0)

    @cached_property
    def decay_time(self) -> Floats:
        """Per band, the lag at which f has made 63% of the fall that it makes within the run."""
        return decay_time_of(self.isf.value, self.observed.lags)

    @cached_property
    def isf_at_rest(self) -> Floats:
        """f(q, lag) without a flow, where the law is an MSD."""
        if "flow" not in self.factors or not self.msd.value.any():
            return self.isf.value
        others = (factor.value for name, factor in self.factors.items() if name != "flow")
        return reduce(operator.mul, others, self.decay.value)

    @cached_property
    def evidence(self) -> list[Evidence]:
        return [one for effect in self.effects if effect.name not in self.held for one in effect.evidence(self)]

    @cached_property
    def free(self) -> dict[str, Parameter]:
        """The parameters that are fitted."""
        return {one.name: one for effect, some in self.parameters.items() if effect not in self.held for one in some}

    def find(self, kind: type[_Kind]) -> _Kind | None:
        return next((effect for effect in self.effects if isinstance(effect, kind)), None)

    def adding(self, *effects: Effect) -> "Model":
        """Return the model with these effects too, free and at their starting values."""
        declared = {effect.name: tuple(effect.parameters(self.observed)) for effect in effects}
        grid = self.observed.value.shape
        starts = {one.name: one.on_grid(one.start, grid) for some in declared.values() for one in some}
        return Model(
            self.observed,
            (*self.effects, *effects),
            {**self.parameters, **declared},
            {**self.values, **starts},
            self.held - declared.keys(),
        )

    def without(self, *names: str) -> "Model":
        effects = tuple(effect for effect in self.effects if effect.name not in names)
        return replace(self, effects=effects, parameters={one.name: self.parameters[one.name] for one in effects})

    def holding_all(self, *, but: Iterable[str] = ()) -> "Model":
        return replace(self, held=frozenset(self.parameters) - set(but))

    def at(self, values: Mapping[str, Floats]) -> "Model":
        return Model(self.observed, self.effects, self.parameters, {**self.values, **values}, self.held)

    def renewed(self) -> "Model":
        effects = tuple(effect if effect.name in self.held else effect.renewed(self) for effect in self.effects)
        return replace(self, effects=effects)


@dataclass(frozen=True)
class _MsdProbe(Effect):
    """A relative change of the MSD, of size zero, whose derivative is wanted."""

    name = "relative_msd"
    msd: Floats

    def parameters(self, observed: Observed) -> list[Parameter]:
        return [Parameter(self.name, 0.0)]

    def displacement(self, model: Model) -> Dual:
        return model[self.name] * self.msd


def decay_time_of(isf: Floats, lags: Floats) -> Floats:
    """Return, per band, the lag at which f has made 63% of the fall that it makes within these lags."""
    fallen = np.maximum.accumulate(1 - isf, axis=0)
    return crossing(fallen, 0.63 * fallen[-1], lags)


def _joined(operation: Callable[[Dual, Dual], Dual], parts: Iterable[Dual | None], neutral: float) -> Dual:
    given = [part for part in parts if part is not None]
    return reduce(operation, given) if given else Dual(neutral)
