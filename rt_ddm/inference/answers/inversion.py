"""The curve of the distribution of D: a regularised inversion, around the species that were fitted."""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.answers.species import Species, measurable_range
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.numerics.budget import Interval, Quantity

PER_DECADE = 12  # points of the curve, which is several in the narrowest peak that can be resolved
SMOOTHING_COST = 9.0  # in chi-squared, that the regularisation may add: three standard errors


def inverted(fit: Fit, species: Species, count: Ints) -> tuple[Floats, Interval]:
    """Return values of D and their weights, with `count` draws behind the band.

    The problem is linear: non-negative least squares, with the strongest penalty on curvature that the data allow.
    """
    logs = np.array([one.value.item() for one in species.log_diffusions(fit.model)])
    margin = 1.5 + 2 * np.sqrt(fit.model.values["squared_width"].item())
    low, high = measurable_range(fit.observed)
    grid = np.arange(max(logs.min() - margin, low), min(logs.max() + margin, high) + 0.1, np.log(10) / PER_DECADE)

    observed = fit.observed
    columns, data, draws = (
        _whitened(fit, part)
        for part in (
            _rises(fit, species, logs, grid),
            (observed.value - fit.model.background.value)[None],
            observed.draws,
        )
    )
    basis, kernel = np.linalg.qr(columns.T)
    target = data[0] @ basis
    curvature = np.diff(np.eye(grid.size + 4), 2, axis=0)[:, 2:-2]
    stiff = 100 * np.linalg.norm(kernel)  # holds the sum of the weights at 1

    def solved(strength: float, target: Floats) -> Floats:
        matrix = np.vstack([kernel, strength * curvature, np.full(grid.size, stiff)])
        return nnls(matrix, np.concatenate([target, np.zeros(len(curvature)), [stiff]]), maxiter=100 * grid.size)[0]

    strengths = np.linalg.norm(kernel) * np.geomspace(1e-5, 1, 16)
    costs = np.array([np.sum((kernel @ solved(strength, target) - target) ** 2) for strength in strengths])
    allowed = costs.min() + SMOOTHING_COST * max(fit.reduced_chi_squared, 1)
    strength = strengths[np.flatnonzero(costs <= allowed)[-1]]
    weight = solved(strength, target)
    moved = np.array([solved(strength, target + draw) - weight for draw in draws[:count] @ basis])
    bounds = Quantity(weight, moved, count).interval
    return np.exp(grid), Interval(weight / weight.sum(), bounds.low.clip(0), bounds.high)


def _rises(fit: Fit, species: Species, logs: Floats, grid: Floats) -> Floats:
    """Return what particles of each log D would add to D, with the tilt of the nearest species: (grid, lags, bands)."""
    model = fit.model
    tilts = np.array([0.0, *(model.values[f"tilt_{number}"].item() for number in range(1, logs.size))])
    shares = np.array([share.value.item() for share in species.shares(model)])
    total = shares @ np.exp(np.outer(tilts, species.tilt))
    brightness = np.exp(np.outer(np.interp(grid, np.sort(logs), tilts[np.argsort(logs)]), species.tilt)) / total
    single = model.without(Species.name).adding(replace(species, start=grid[:1])).holding_all()
    narrow = {"squared_width": np.zeros((1, 1)), "species_q_z_squared": model.values["species_q_z_squared"]}
    each = [single.at(narrow | {"log_diffusion_0": np.array([[log]])}) for log in grid]
    return np.array([one.structure_function.value - one.background.value for one in each]) * brightness[:, None]


def _whitened(fit: Fit, values: Floats) -> Floats:
    """Scale (count, lags, bands) to unit variance, take out what each band's A and B explain, and flatten it."""
    eigenvalues, vectors = np.linalg.eigh(fit.point.weights)
    roots = (vectors * np.sqrt(eigenvalues.clip(0))[:, None, :]).transpose(0, 2, 1)
    rise = 1 - fit.model.isf.value.T
    explained = np.linalg.qr(roots @ np.stack([rise, np.ones(rise.shape)], axis=-1))[0]
    white = roots @ values.T
    return (white - explained @ (explained.transpose(0, 2, 1) @ white)).reshape(-1, len(values)).T
