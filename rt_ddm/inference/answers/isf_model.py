"""What a model of the ISF consists of. Its function takes q, the lag time and its parameters, and broadcasts."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from rt_ddm.data.arrays import Floats
from rt_ddm.errors import InputError


@dataclass(frozen=True)
class IsfParameter:
    name: str
    kind: Literal["positive", "share", "free"]
    unit: str = "1"  # with {length} and {time} to fill in
    must_be_nonzero: bool = False  # whether a band counts only where this is three standard errors above zero


@dataclass(frozen=True)
class Swimming:
    """What a model of swimmers adds to its errors."""

    straight_path: float  # the mean straight path of a cell through the field, over the field's side
    most_draws: int  # cells come back into the field, so errors last long, and only the slowest draws see them
    errors: tuple[float, ...]  # relative, of each parameter; no cell swims quite as the model has it
    excess: Callable[[Mapping[str, float]], float] = lambda fitted: 0.0  # how far the speed may be too high, besides


@dataclass(frozen=True)
class IsfModel:
    name: str
    function: Callable[..., Floats]
    parameters: tuple[IsfParameter, ...]
    # From q and a rough decay time per band, several sets of starting values.
    starts: Callable[[Floats, Floats], list[tuple[Floats | float, ...]]]
    # From q and the first parameter, the decay rate of each band. Its power of q gives D or a speed.
    decay_rate: Callable[[Floats, Floats], Floats] | None = None
    swimming: Swimming | None = None  # where the first parameter is a speed
    is_planar: bool = False  # whether nothing moves along the optical axis, so that the optics add nothing to q
    is_joint: bool = False  # whether all rings are fitted together from the start, since none fixes the shape alone


TAU = IsfParameter("tau", "positive", "{time}")


def rate_from_tau(q: Floats, tau: Floats) -> Floats:
    return 1 / tau


def from_function(function: Callable[..., Floats]) -> IsfModel:
    """Return the model for a user's f(q, lag_time, name=start, ...), whose defaults are the starting values."""
    free = list(inspect.signature(function).parameters.values())[2:]
    if not free or not all(isinstance(parameter.default, int | float) for parameter in free):
        raise InputError(
            "A model function takes q, the lag time and its parameters, each with its starting value as the "
            "default. For example: def model(q, lag_time, tau=0.5)."
        )
    names = [parameter.name for parameter in free]
    return IsfModel(
        getattr(function, "__name__", "custom"),
        lambda q, t, *values: function(q, t, **dict(zip(names, values, strict=True))),
        tuple(IsfParameter(name, "free", "", name.endswith("_share")) for name in names),
        lambda q, tau: [tuple(float(parameter.default) for parameter in free)],
        rate_from_tau if names[0] == TAU.name else None,
    )
