"""Models of the ISF. Each function takes q, the lag time and its parameters, and broadcasts."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rt_ddm.arrays import Floats
from rt_ddm.errors import InputError


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Literal["positive", "share", "free"]
    unit: str = "1"  # with {length} and {time} to fill in


@dataclass(frozen=True)
class IsfModel:
    name: str
    function: Callable[..., Floats]
    parameters: tuple[Parameter, ...]
    # From q and a rough decay time per band, several sets of starting values.
    starts: Callable[[Floats, Floats], list[tuple[Floats | float, ...]]]


def _exponential(q: Floats, t: Floats, tau: Floats) -> Floats:
    return np.exp(-t / tau)


def _stretched(q: Floats, t: Floats, tau: Floats, gamma: Floats) -> Floats:
    return np.exp(-((t / tau) ** gamma))


def _cumulants(q: Floats, t: Floats, tau: Floats, polydispersity: Floats) -> Floats:
    """The second cumulant over the first one squared is the polydispersity index."""
    return np.exp(-t / tau) * (1 + polydispersity * (t / tau) ** 2 / 2)


def _double(q: Floats, t: Floats, tau: Floats, slowness: Floats, share: Floats) -> Floats:
    """The slow decay takes (1 + slowness) times as long as the fast one, which keeps the two in order."""
    return share * np.exp(-t / tau) + (1 - share) * np.exp(-t / (tau * (1 + slowness)))


def schulz(q: Floats, t: Floats, speed: Floats, width: Floats, share: Floats, diffusion: Floats) -> Floats:
    """A `share` of straight swimmers in three dimensions, among cells that all diffuse.

    Their speeds follow a Schulz distribution whose standard deviation is `width` times its mean.
    """
    order = width**-2 - 1
    reach = q * speed * t * width**2
    swimming = np.sinc(order * np.arctan(reach) / np.pi) * np.arctan(reach) / reach / (1 + reach**2) ** (order / 2)
    return np.exp(-diffusion * q**2 * t) * (1 - share + share * swimming)


_TAU = Parameter("tau", "positive", "{time}")
MODELS = {
    model.name: model
    for model in (
        IsfModel("exponential", _exponential, (_TAU,), lambda q, tau: [(tau,)]),
        IsfModel("stretched", _stretched, (_TAU, Parameter("gamma", "positive")), lambda q, tau: [(tau, 1)]),
        IsfModel("cumulants", _cumulants, (_TAU, Parameter("polydispersity", "free")), lambda q, tau: [(tau, 0)]),
        IsfModel(
            "double-exponential",
            _double,
            (_TAU, Parameter("slowness", "positive"), Parameter("fast_share", "share")),
            lambda q, tau: [(tau / 2, 3, 0.5), (tau / 10, 20, 0.5), (tau / 1.5, 20, 0.8)],
        ),
        IsfModel(
            "schulz",
            schulz,
            (
                Parameter("speed", "positive", "{length}/{time}"),
                Parameter("width", "share"),
                Parameter("swimming_share", "share"),
                Parameter("diffusion", "positive", "{length}^2/{time}"),
            ),
            lambda q, tau: [
                (fast / (q * tau), 0.5, share, slow / (q**2 * tau))
                for fast, share, slow in ((2.5, 0.8, 0.03), (6, 0.6, 0.2), (20, 0.5, 0.4), (60, 0.4, 0.6))
            ],
        ),
    )
}


def from_function(function: Callable[..., Floats]) -> IsfModel:
    """A user's f(q, lag_time, name=start, ...), whose defaults are the starting values."""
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
        tuple(Parameter(name, "free", "") for name in names),
        lambda q, tau: [tuple(float(parameter.default) for parameter in free)],
    )
