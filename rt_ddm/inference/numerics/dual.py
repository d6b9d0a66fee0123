"""Arrays that carry their own derivatives, so that a formula is written once and is never differentiated by hand.

Every array lies on the grid (lags, bands), or broadcasts to it. A parameter has one value for the run, one per lag or
one per band, so each point of the grid depends on one of its values only. The derivative by a parameter is then an
array on the same grid.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rt_ddm.data.arrays import Floats, Ints


class Dual:
    """A value, and its derivative by each named parameter."""

    __slots__ = ("slopes", "value")
    __array_ufunc__ = None  # NumPy then leaves `array * dual` to this class.

    def __init__(self, value: Floats | float, slopes: Mapping[str, Floats] | None = None) -> None:
        self.value: Floats = value if type(value) is np.ndarray and value.ndim == 2 else np.array(value, ndmin=2)
        self.slopes = slopes or {}

    def through(self, value: Floats, derivative: Floats | float) -> "Dual":
        """Apply the chain rule, for a function with this value and this derivative at `self.value`."""
        return Dual(value, {name: slope * derivative for name, slope in self.slopes.items()})

    def __add__(self, other: "Dual | Floats | float") -> "Dual":
        if not isinstance(other, Dual):
            return Dual(self.value + other, self.slopes)
        slopes = dict(self.slopes)
        for name, slope in other.slopes.items():
            slopes[name] = slopes[name] + slope if name in slopes else slope
        return Dual(self.value + other.value, slopes)

    def __mul__(self, other: "Dual | Floats | float") -> "Dual":
        if not isinstance(other, Dual):
            return self.through(self.value * other, other)
        slopes = {name: slope * other.value for name, slope in self.slopes.items()}
        for name, slope in other.slopes.items():
            part = slope * self.value
            slopes[name] = slopes[name] + part if name in slopes else part
        return Dual(self.value * other.value, slopes)

    def __radd__(self, other: Floats | float) -> "Dual":
        return self + other

    def __rmul__(self, other: Floats | float) -> "Dual":
        return self * other

    def __neg__(self) -> "Dual":
        return self * -1.0

    def __sub__(self, other: "Dual | Floats | float") -> "Dual":
        return self + -other

    def __rsub__(self, other: Floats | float) -> "Dual":
        return -self + other

    def __truediv__(self, other: "Dual | Floats | float") -> "Dual":
        return self * other**-1.0

    def __pow__(self, power: float) -> "Dual":
        return self.through(self.value**power, power * self.value ** (power - 1))

    def exp(self) -> "Dual":
        value = np.exp(self.value)
        return self.through(value, value)

    def log(self) -> "Dual":
        return self.through(np.log(self.value), 1 / self.value)

    def clip(self, low: Floats | float, high: float = np.inf) -> "Dual":
        value = np.minimum(np.maximum(self.value, low), high)
        return self.through(value, value == self.value)

    def at(self, lags: Ints, bands: int | None = None) -> "Dual":
        """Select these lags, and the first so many bands."""
        slopes = {name: part_of(slope, lags, bands) for name, slope in self.slopes.items()}
        return Dual(part_of(self.value, lags, bands), slopes)


def part_of(array: NDArray[Any], lags: Ints, bands: int | None = None) -> NDArray[Any]:
    """Select lags and the first bands from an array that broadcasts to the grid."""
    return array.take(lags, axis=0)[:, :bands] if len(array) > 1 else array[:, :bands]


def differentiated(function: Callable[..., Floats], *arguments: Dual) -> Dual:
    """Apply a function of plain arrays that acts point by point, with its derivatives by finite differences."""
    values = [argument.value for argument in arguments]
    result = Dual(function(*values))
    for place, argument in enumerate(arguments):
        if argument.slopes:
            step = 1e-7 * np.where(argument.value == 0, 1, np.abs(argument.value))
            moved = function(*values[:place], argument.value + step, *values[place + 1 :])
            result = result + argument.through(np.zeros((1, 1)), (moved - result.value) / step)
    return result
