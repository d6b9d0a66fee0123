"""Quantities that carry their own sampling error, and the 95% intervals that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from rt_ddm.data.arrays import Floats, Ints

MAX_DRAWS = 32  # Student's t is then within 4% of its normal limit
MAX_FREEDOM = 256


@dataclass(frozen=True)
class Interval:
    """A value between the bounds of its 95% interval. The three share one shape."""

    value: Floats
    low: Floats
    high: Floats

    def scaled(self, factor: float) -> "Interval":
        return Interval(self.value * factor, self.low * factor, self.high * factor)

    def widened(self, doubt: float) -> "Interval":
        """With a half-width added in quadrature on each side."""
        below, above = (np.hypot(bound - self.value, doubt) for bound in (self.low, self.high))
        return Interval(self.value, self.value - below, self.value + above)


@dataclass(frozen=True)
class Sampled:
    """A value of any shape, with draws of its sampling error that are joint across all quantities.

    Draw j is the j-th cosine component, along time, of the delete-one-block jackknife. Slow components
    are independent and have the variance of the value. Those faster than the data's memory are too small,
    so only the first `freedom` count.
    """

    value: Floats
    draws: Floats  # (draws, *value.shape)
    freedom: Ints  # broadcasts to value.shape

    @cached_property
    def error(self) -> Floats:
        """The standard error."""
        order = np.arange(len(self.draws)).reshape(-1, *[1] * np.ndim(self.value))
        return np.sqrt(np.sum(self.draws**2 * (order < self.freedom), axis=0) / self.freedom)

    def half_width(self, level: float = 0.95) -> Floats:
        return _quantiles(level)[np.clip(self.freedom, 0, MAX_FREEDOM)] * self.error

    def excess(self, level: float = 0.95) -> Floats:
        """The part of the value that sampling does not explain."""
        return np.sqrt(np.maximum(self.value**2 - self.half_width(level) ** 2, 0))

    def interval(self, systematic: Floats | float = 0.0) -> Interval:
        half = np.hypot(self.half_width(), systematic)
        return Interval(self.value, self.value - half, self.value + half)

    def positive_interval(self, systematic: Floats | float = 0.0) -> Interval:
        """Symmetric on a log scale, for a value that cannot be negative."""
        factor = np.exp(np.minimum(np.hypot(self.half_width(), systematic) / self.value, 30))
        return Interval(self.value, self.value / factor, self.value * factor)

    def map(self, function: Callable[[Floats], Any], freedom: Ints | None = None) -> "Sampled":
        """Pass the value through a smooth function, and the draws through its derivative."""
        step = 1e-4
        value = np.asarray(function(self.value))
        moved = np.array([function(self.value + step * draw) for draw in self.draws])
        return Sampled(value, (moved - value) / step, np.array(np.min(self.freedom)) if freedom is None else freedom)

    def towards(self, other: "Sampled", share: float) -> "Sampled":
        """That share of the way to another estimate of the same quantity."""
        value, draws = self.value + share * (other.value - self.value), self.draws + share * (other.draws - self.draws)
        return Sampled(value, draws, self.freedom)

    def __getitem__(self, index: Any) -> "Sampled":
        """Select along the value's first axis."""
        freedom = np.broadcast_to(self.freedom, self.value.shape)
        return Sampled(self.value[index], self.draws[:, index], freedom[index])


@cache
def _quantiles(level: float) -> Floats:
    """Of Student's t, by the degrees of freedom. They are slow to compute."""
    return stdtrit(np.arange(MAX_FREEDOM + 1), (1 + level) / 2)


def block_mean(sums: Floats, counts: Floats | Ints) -> tuple[Floats, Floats]:
    """The mean over blocks (axis 0), and the draws of its error. `counts` broadcasts to `sums`."""
    total = counts.sum(axis=0)
    mean = sums.sum(axis=0) / np.maximum(total, 1)
    # Dividing by the geometric mean of the counts with and without the block makes the variance unbiased.
    influence = (sums - counts * mean) / np.sqrt(np.maximum(total * (total - counts), 1))
    return mean, cosine_draws(influence)


def cosine_draws(influence: Floats) -> Floats:
    """Cosine components of each block's contribution to an error: (blocks, ...) to (draws, ...)."""
    blocks = len(influence)
    order = np.arange(1, min(blocks - 1, MAX_DRAWS) + 1)
    basis = np.sqrt(2) * np.cos(np.pi * np.outer(order, np.arange(blocks) + 0.5) / blocks)
    return np.tensordot(basis, influence, 1)
