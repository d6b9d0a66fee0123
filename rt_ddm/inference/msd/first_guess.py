"""Where the weighted fit starts."""

from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.axial import EXPECTED_SHARE, SHAPE_SPREAD
from rt_ddm.inference.msd.weighted import Model
from rt_ddm.inference.structure.structure_function import WEIGHT_FLOOR, Observed


def first_guess(observed: Observed, floor_terms: Floats, known_floor: Floats) -> Model:
    """The best of a range of diffusive samples."""
    value, lags, q = observed.value, observed.lags, observed.q
    factors = np.zeros(len(floor_terms))
    if not known_floor.any():
        factors[0] = value[0].min() / 2
    signal = value - known_floor - np.tensordot(factors, floor_terms, 1)
    weights = 1 / (value**2 * (observed.relative_variance(1.0, np.inf) + WEIGHT_FLOOR**2))
    diffusion = np.geomspace(0.1 / (q[-1] ** 2 * lags[-1]), 3 / (q[0] ** 2 * lags[0]), 24)
    rise = -np.expm1(-diffusion[:, None, None] * np.outer(lags, q**2))
    overlap = np.sum(weights * rise * signal, axis=1)
    amplitude = overlap / np.sum(weights * rise**2, axis=1)
    best = np.argmax(np.sum(amplitude * overlap, axis=1))
    mean_square = np.average(q**2, weights=np.abs(value[-1] - value[0]) * observed.modes + 1e-300)
    return Model(
        observed=observed,
        log_msd=np.log(4 * diffusion[best] * lags),
        amplitude=amplitude[best],
        floor_terms=floor_terms,
        floor_factors=factors,
        floor_prior=0 * factors,
        known_floor=known_floor,
        velocity=np.zeros(2),
        axial_parameters=np.zeros(2),
        axial_spread=np.array([EXPECTED_SHARE * mean_square, SHAPE_SPREAD]),
    )


def guess_from_power(model: Model, noise: float) -> Model:
    """With A from the power spectrum and a white floor of `noise`, each lag's MSD follows from -log f = q^2 MSD / 4."""
    observed, factors = model.observed, 0 * model.floor_factors
    if not model.known_floor.any():
        factors[0] = noise
    model = replace(model, floor_factors=factors, axial_parameters=np.zeros(2), blur=0.0)
    amplitude = np.maximum(model.power_amplitude, observed.value.max(axis=0) / 100)
    exponent = -np.log1p(-np.clip((observed.value - model.floor) / amplitude, 0, 0.9))
    weights = observed.modes * (amplitude * observed.q**2 * np.exp(-exponent) / observed.value) ** 2
    msd = np.sum(weights * 4 * exponent / observed.q**2, axis=1) / weights.sum(axis=1)
    return replace(model, amplitude=amplitude, log_msd=np.log(np.maximum(msd, msd.max() / 1000 + 1e-12)))
