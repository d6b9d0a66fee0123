"""Steady flow, from the imaginary part of the cross spectrum. Background at rest does not enter it.

Averaged over a ring, Im(F(t + lag) conj F(t)) times the unit vector of q is
-(A / 2) exp(-q^2 MSD / 4) J1(q v lag) times the unit vector of v. Dust on a creeping stage adds the same
term with its own power and velocity, and no decay.
"""

import numpy as np
from scipy.special import j0

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.weighted import Model, j1_over_x
from rt_ddm.inference.numerics.least_squares import Linearised
from rt_ddm.inference.structure.structure_function import Directional

MAX_PHASE = 1.5  # rad; J1 turns over at 1.84, beyond which one value fits two speeds
LOSSY_WEIGHT = 0.1  # on the first two directional lags, at which a codec hides part of the shift
MIN_SIGMAS = 4.0


class CrossSpectrum:
    """The cross spectrum that a model expects, and its derivatives."""

    def __init__(self, model: Model, measured: Directional, lags_used: int | None = None) -> None:
        observed = model.observed
        self._measured, self._model = measured, model
        self._grid = grid = np.ix_(measured.rows, np.arange(measured.value.shape[-1]))
        amplitude, reach = np.maximum(model.amplitude[grid[1]], 1e-30), np.outer(observed.lags, observed.q)[grid]
        values, slopes, usable = [], [], np.ones(reach.shape, bool)
        for velocity, power in model.flows():
            phase, scale = np.hypot(*velocity) * reach, -np.maximum(power[grid], 0) / 2 * reach
            ratio, unit = j1_over_x(phase), velocity / max(np.hypot(*velocity), 1e-30)
            along = np.outer(unit, unit)[:, :, None, None]
            values.append(velocity[:, None, None] * scale * ratio)
            slopes.append(scale * (np.eye(2)[:, :, None, None] * ratio + along * (j0(phase) - 2 * ratio)))
            usable &= phase < MAX_PHASE
        self._value, self._of_particles, self._by_velocity = sum(values), values[0], np.concatenate(slopes)
        spread = (amplitude + np.abs(model.floor[grid])) ** 2 - (amplitude * model.isf[grid]) ** 2
        variance = np.maximum(spread, 1e-30) * observed.relative_variance(1.0, model.decay_time)[grid]
        weights = usable / variance
        weights[lags_used or len(weights) :] = 0
        weights[:2] *= LOSSY_WEIGHT if observed.lossy else 1
        self._instrument = self._by_velocity * weights

    def step(self) -> Floats:
        """The Gauss-Newton step of the velocity, followed by that of the dust's where it has one."""
        return self._solve(self._by_velocity, self._measured.value[None, :2] - self._value)[0]

    def is_clear(self) -> bool:
        """Whether the measured cross spectrum shows any flow, beyond its own sampling error."""
        velocity = self._solve(self._by_velocity, self._measured.value[None, :2])[0]
        draws = self._solve(self._by_velocity, self._measured.draws[:8, :2])
        return bool(velocity @ velocity > MIN_SIGMAS**2 * np.mean(draws**2))

    def draws(self, linear: Linearised, parameter_draws: Floats) -> tuple[Floats, Floats]:
        """Draws of the velocity, and of the fit's parameters once they follow that velocity."""
        following = linear.respond(self._model.by_velocity())
        change = self._by_velocity - self._change(linear, following)
        velocity = self._solve(change, self._measured.draws[:, :2] - self._change(linear, parameter_draws))
        return velocity, parameter_draws - velocity @ following

    def _change(self, linear: Linearised, parameters: Floats) -> Floats:
        """Of the expected cross spectrum, for small changes in the fit's parameters."""
        log_msd, amplitude, _ = linear.split(parameters)
        rows, bands = self._grid
        relative = amplitude[:, bands] / np.maximum(self._model.amplitude[bands], 1e-30)
        return (relative - self._model.exponent_by_log_msd[self._grid] * log_msd[:, rows])[:, None] * self._of_particles

    def _solve(self, derivative: Floats, data: Floats) -> Floats:
        normal = np.einsum("vclb,wclb->vw", self._instrument, derivative)
        return np.einsum("vclb,nclb->nv", self._instrument, data) @ np.linalg.pinv(normal).T
