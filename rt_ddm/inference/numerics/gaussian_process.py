"""A Gaussian process on a grid: constant mean, and a product of two Matern-5/2 kernels.

The covariance is a Kronecker product, so one eigendecomposition per axis solves it exactly. Noise that is a
row factor times a column factor keeps that form once it is divided out.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from rt_ddm.data.arrays import Floats

# The likelihood is climbed on these grids from a fixed start, so that a fit depends on its data alone.
LENGTHS = 2.0 ** np.arange(-4, 4)  # in units of an axis's range
NUGGETS = 10.0 ** np.arange(-9, 1)  # noise variance over the process's


def matern(a: Floats, b: Floats, length: float) -> Floats:
    """Return the Matern-5/2 correlation between each point of `a` and each of `b`."""
    distance = np.sqrt(5) * np.abs(np.subtract.outer(a, b)) / length
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


@dataclass(frozen=True)
class Axis:
    points: Floats
    length: float
    eigenvalues: Floats
    basis: Floats  # the eigenvectors of the whitened kernel, with the whitening folded in

    @classmethod
    def of(cls, points: Floats, noise: Floats, length: float) -> "Axis":
        whiten = noise**-0.5
        eigenvalues, vectors = np.linalg.eigh(matern(points, points, length) * np.outer(whiten, whiten))
        return cls(points, length, np.maximum(eigenvalues, 0), vectors * whiten[:, None])

    def reach(self, points: Floats) -> Floats:
        return matern(points, self.points, self.length) @ self.basis


@dataclass(frozen=True)
class GaussianProcess:
    """Data y have the covariance `variance` * (K_rows x K_columns + `nugget` * noise_rows x noise_columns)."""

    rows: Axis
    columns: Axis
    nugget: float
    variance: float

    @classmethod
    def fit(cls, rows: Floats, columns: Floats, y: Floats, noise: tuple[Floats, Floats]) -> "GaussianProcess":
        """Climb to the likeliest lengths, with the mean and the variance profiled out."""
        y = y - y.mean()

        @cache
        def axis(which: int, place: int) -> Axis:
            points = (rows, columns)[which]
            return Axis.of(points, noise[which], LENGTHS[place] * np.ptp(points))

        @cache
        def best_at(places: tuple[int, ...]) -> tuple[float, GaussianProcess]:
            row = axis(0, places[0])
            column = axis(1, places[1])
            data = (row.basis.T @ y @ column.basis).ravel()
            ones = np.outer(row.basis.sum(axis=0), column.basis.sum(axis=0)).ravel()
            spectrum = np.outer(row.eigenvalues, column.eigenvalues).ravel() + NUGGETS[:, None]
            square, cross, unit = np.array([data**2, data * ones, ones**2]) @ (1 / spectrum).T
            variance = np.maximum(square - cross**2 / unit, 1e-300) / y.size
            cost = y.size * np.log(variance) + np.log(spectrum, dtype=np.float32).sum(axis=1, dtype=float)
            at = np.argmin(cost)
            return cost[at], cls(row, column, float(NUGGETS[at]), float(variance[at]))

        visited: set[tuple[int, ...]] = set()
        here: tuple[int, ...] = (LENGTHS.size // 2,) * 2
        while here not in visited:
            visited.add(here)
            near = (range(max(place - 1, 0), min(place + 2, LENGTHS.size)) for place in here)
            here = min(product(*near), key=lambda places: best_at(places)[0])
        return best_at(here)[1]

    def mean(self, y: Floats, rows: Floats, columns: Floats) -> Floats:
        """Return the prediction on a new grid. It is linear in y (..., rows, columns), so draws pass through too."""
        precision = self._precision()
        ones = self._ones()
        data = self.rows.basis.T @ y @ self.columns.basis
        level = np.sum(data * (ones * precision), axis=(-2, -1), keepdims=True) / np.sum(ones**2 * precision)
        return level + self.rows.reach(rows) @ ((data - level * ones) * precision) @ self.columns.reach(columns).T

    def uncertainty(self, rows: Floats, columns: Floats) -> Floats:
        """Return the variance of the noise-free process on a new grid, that of its unknown mean included."""
        precision = self._precision()
        ones = self._ones()
        left = self.rows.reach(rows)
        right = self.columns.reach(columns)
        unexplained = 1 - left**2 @ precision @ (right**2).T
        of_mean = (1 - left @ (ones * precision) @ right.T) ** 2 / np.sum(ones**2 * precision)
        return self.variance * np.maximum(unexplained + of_mean, 0)

    def _precision(self) -> Floats:
        return 1 / (np.outer(self.rows.eigenvalues, self.columns.eigenvalues) + self.nugget)

    def _ones(self) -> Floats:
        return np.outer(self.rows.basis.sum(axis=0), self.columns.basis.sum(axis=0))
