"""Named parameters with their bounds and priors, and their places in the solver's vector."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.numerics.budget import Source
from rt_ddm.inference.numerics.dual import Dual, part_of


class Per(IntEnum):
    """What a parameter has one value for."""

    LAG = auto()
    BAND = auto()
    RUN = auto()


@dataclass(frozen=True)
class Prior:
    """What is expected of a parameter before the data are seen: a normal distribution."""

    centre: float
    spread: float  # its standard deviation
    source: Source | None = None  # under which the budget lists what the answer owes to this prior


@dataclass(frozen=True)
class Parameter:
    """The start, the bounds and the step are numbers, or arrays that broadcast to (lags, 1) or (1, bands)."""

    name: str
    start: Floats | float
    per: Per = Per.RUN
    low: Floats | float = -np.inf
    high: Floats | float = np.inf
    prior: Prior | None = None
    longest_step: Floats | float = np.inf  # of the solver; 1 suits a logarithm

    def on_grid(self, values: Floats | float, grid: tuple[int, ...]) -> Floats:
        """Shape this parameter's values so that they broadcast to (lags, bands)."""
        return values + np.zeros(self.shape(grid))

    def shape(self, grid: tuple[int, ...]) -> tuple[int, int]:
        return grid[0] if self.per is Per.LAG else 1, grid[1] if self.per is Per.BAND else 1


class Layout:
    """The free parameters as one vector: those per lag, then those per band, then those of the whole run."""

    def __init__(self, parameters: Iterable[Parameter], grid: tuple[int, ...]) -> None:
        self.parameters = sorted(parameters, key=lambda parameter: parameter.per)
        self.grid = grid
        self._names = {per: [one.name for one in self.parameters if one.per is per] for per in Per}
        self.places: dict[str, Ints] = {}  # shaped as the values are
        self.size = 0
        for parameter in self.parameters:
            shape = parameter.shape(grid)
            self.places[parameter.name] = np.arange(self.size, self.size + max(shape)).reshape(shape)
            self.size += max(shape)

    def names(self, per: Per) -> list[str]:
        return self._names[per]

    def vector(self, values: Iterable[Floats | float]) -> Floats:
        """Join one number or array for each parameter, in their order."""
        vector = np.empty(self.size)
        for place, value in zip(self.places.values(), values, strict=True):
            vector[place] = value
        return vector

    def named(self, vector: Floats) -> Mapping[str, Floats]:
        return {name: vector[place] for name, place in self.places.items()}

    def change(self, quantity: Dual, steps: Floats) -> Floats:
        """Return how a quantity of the model follows small steps (..., parameters)."""
        change = np.zeros((*steps.shape[:-1], *quantity.value.shape))
        for name, slope in quantity.slopes.items():
            change = change + slope * steps[..., self.places[name]]
        return change

    def jacobian(self, quantity: Dual, lags: Ints | None = None) -> Floats:
        """Return the derivatives (points, parameters) of a quantity, which may be at some lags and the first bands."""
        points = np.arange(quantity.value.size).reshape(quantity.value.shape)
        jacobian = np.zeros((points.size, self.size))
        by_point = jacobian.reshape(*points.shape, self.size)
        for name, slope in quantity.slopes.items():
            place = self.places[name]
            if place.size == 1:
                by_point[..., place.item()] = slope
            else:
                jacobian[points, place if lags is None else part_of(place, lags, len(points.T))] = slope
        return jacobian
