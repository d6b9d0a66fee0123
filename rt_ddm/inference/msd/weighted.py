"""Method `weighted`: one fit of every band and lag to

    D(q, lag) = A(q) [1 - exp(-q^2 MSD(lag) / 4) g(MSD) J0(q v lag)] + B(q),

with A free per band up to what the power spectrum allows, the MSD free per lag, the axial factor g, and the
drift v taken from the cross spectrum.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import j0, j1

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.axial import AxialFactor
from rt_ddm.inference.msd.exposure_blur import blur_term
from rt_ddm.inference.msd.lag_weights import lag_weights
from rt_ddm.inference.numerics.least_squares import Linearised, weigh
from rt_ddm.inference.structure.structure_function import WEIGHT_FLOOR, Observed

# A prior on the change of the MSD's log-log slope between neighbouring lags. It is too weak to bend a lag
# that the data constrain, and keeps the others finite.
SLOPE_CHANGE = 2.0
MISFIT = 2.0  # a band whose chi-squared is more than this times the median one loses weight in proportion
LOSSY_FLOOR_SCATTER = 0.1  # of a band's first D; a codec's noise follows the image, and no smooth function of q
GONE = 50.0  # -log f is held here, since arithmetic on far smaller numbers is slow
# D cannot level off above twice the power spectrum. A true trap's fit comes to 1.15 times that by chance.
MAX_PLATEAU = 2.2
PLATEAU_SOFTNESS = 0.05  # relative, beyond the power spectrum's own sampling error


@dataclass(frozen=True)
class Model:
    """The model at one set of parameters."""

    observed: Observed
    log_msd: Floats  # (lags,), px^2, without drift
    amplitude: Floats  # (bands,)
    floor_terms: Floats  # (terms, lags, bands), the shapes that B is a fitted sum of
    floor_factors: Floats  # (terms,)
    floor_prior: Floats  # (terms,), the precision with which each factor is expected to be zero
    known_floor: Floats  # (bands,), the part of B that was measured beforehand
    velocity: Floats  # (2,), px/frame as (x, y)
    axial_parameters: Floats  # (2,), qz^2 and the shape of g
    axial_spread: Floats  # (2,), the standard deviation with which each is expected to be zero
    blur: float = 0.0  # D times the exposure, px^2
    anchor: float = 0.0  # from 0 to 1: how far the power spectrum counts as a measure of A
    dust_velocity: Floats | None = None  # (2,), where the stage carries the static part of the image along

    @cached_property
    def axial(self) -> AxialFactor:
        return AxialFactor(np.exp(self.log_msd), *self.axial_parameters)

    @cached_property
    def exponent_by_log_msd(self) -> Floats:
        """The derivative of -log f: (lags, bands)."""
        return self.exponent + self.axial.by_log_msd[:, None]

    @cached_property
    def exponent(self) -> Floats:
        """q^2 MSD / 4: (lags, bands)."""
        return np.outer(np.exp(self.log_msd), self.observed.q**2 / 4)

    @cached_property
    def flow_phase(self) -> Floats:
        return np.hypot(*self.velocity) * np.outer(self.observed.lags, self.observed.q)

    @cached_property
    def isf(self) -> Floats:
        return self.decay * j0(self.flow_phase)

    @cached_property
    def decay(self) -> Floats:
        """f without the drift."""
        exponent = self.exponent + self.axial.exponent[:, None]
        return np.exp(np.clip(blur_term(self.blur * self.observed.q**2) - exponent, -GONE, 0))

    @cached_property
    def floor(self) -> Floats:
        return self.known_floor + np.einsum("t,tlb->lb", self.floor_factors, self.floor_terms)

    @cached_property
    def value(self) -> Floats:
        value = self.amplitude * (1 - self.isf) + self.floor
        return value if self.dust_velocity is None else value + self.static * self.dust_fall

    @cached_property
    def static(self) -> Floats:
        """Per band, the part of twice the power spectrum that neither the particles nor the noise explain."""
        if self.observed.power is None:
            return np.zeros(self.amplitude.size)
        return np.maximum(2 * self.observed.power - self.amplitude - self.floor[0], 0)

    @cached_property
    def power_amplitude(self) -> Floats:
        """A, if all of the power spectrum but the noise and a measured background were the particles'."""
        observed = self.observed
        assert observed.power is not None
        return 2 * (observed.power - (0 if observed.static_power is None else observed.static_power)) - self.floor[0]

    @cached_property
    def power_shares(self) -> tuple[Floats, float]:
        """Each band's share in the mean of A / `power_amplitude`, and that mean's standard error.

        Particles that hardly move keep one speckle pattern, whose power is off by chance in each band.
        High q counts more, since dust and motion along the optical axis weigh less there.
        """
        assert self.observed.power is not None
        clean = np.clip(self.power_amplitude / np.maximum(2 * self.observed.power, 1e-300), 0, 1)
        inverse = self.observed.modes * clean**2 + 1e-300
        shares = inverse * self.observed.q**2 / (inverse @ self.observed.q**2)
        return shares, float(np.sqrt(np.sum(shares**2 / inverse)))

    @cached_property
    def anchor_row(self) -> Floats:
        """(bands,), which gives that mean from A."""
        return self.power_shares[0] / np.maximum(self.power_amplitude, 1e-3 * self.observed.value[0])

    @cached_property
    def fall(self) -> float:
        """How far f falls between the measured lags, in the three bands where it falls most.

        The fall before the first lag does not count. A fit can invent that, at the price of a lower floor.
        """
        return float(np.sort(np.ptp(self.isf, axis=0))[-3])

    @cached_property
    def dust_fall(self) -> Floats | float:
        """1 - J0(q u lag), for dust that moves at the velocity u."""
        if self.dust_velocity is None:
            return 0.0
        return 1 - j0(np.hypot(*self.dust_velocity) * np.outer(self.observed.lags, self.observed.q))

    @cached_property
    def residual(self) -> Floats:
        return self.observed.value - self.value

    @cached_property
    def decay_time(self) -> Floats:
        """Per band, the lag at which f has made 63% of the fall that it makes within the run."""
        fallen = np.maximum.accumulate(1 - self.isf, axis=0)
        return crossing(fallen, 0.63 * fallen[-1], self.observed.lags)

    def weights(self) -> Floats:
        """Inverse covariance of each band's lags, scaled down in bands that the model does not fit."""
        signal = np.maximum(self.amplitude * np.max(1 - self.isf, axis=0), 0)
        noise = np.maximum(self.floor.mean(axis=0), self.observed.value[0] / 100)
        weights = lag_weights(self.observed, signal, noise, self.decay_time)
        if self.observed.lossy:  # Adds one error, the same at all lags, to each band's covariance.
            sums, scatter = weights.sum(axis=2), LOSSY_FLOOR_SCATTER * self.observed.value[0]
            weights -= sums[:, :, None] * sums[:, None, :] / (scatter**-2 + sums.sum(axis=1))[:, None, None]
        misfit = np.sum(self.residual * weigh(weights, self.residual), axis=0)
        return weights / np.maximum(misfit / (MISFIT * np.median(misfit) + 1e-300), 1)[:, None, None]

    @cached_property
    def by_log_msd(self) -> Floats:
        """The derivative of D: (lags, bands)."""
        return self.amplitude * self.isf * self.exponent_by_log_msd

    @cached_property
    def point_weights(self) -> Floats:
        """The inverse variance of each point taken alone: (lags, bands)."""
        value = np.maximum(self.value, self.observed.value / 3)
        share = np.clip(1 - self.floor / value, 0, 1)
        return 1 / (value**2 * (self.observed.relative_variance(share, self.decay_time) + WEIGHT_FLOOR**2))

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """The precision of the parameters' prior, and their distance from its centre."""
        observed, (lags, bands) = self.observed, self.observed.value.shape
        excess, stiffness = np.zeros(bands), np.zeros(bands)
        if observed.power is not None and observed.power_error is not None:
            excess = np.maximum(self.amplitude + self.floor[0] - MAX_PLATEAU * observed.power, 0)
            stiffness = (excess > 0) / (2 * np.hypot(observed.power_error, PLATEAU_SOFTNESS * observed.power)) ** 2
        precision = np.diag(np.concatenate([np.zeros(lags), stiffness, self.floor_prior, self.axial_spread**-2]))
        precision[:lags, :lags] = _smoothness(tuple(observed.lags))
        if self.anchor:  # In place of the bound. It holds only the mean, so that dust at low q bends nothing.
            row = self.anchor_row
            precision[lags : lags + bands, lags : lags + bands] = (
                self.anchor * np.outer(row, row) / self.power_shares[1] ** 2
            )
            excess = self.amplitude * (1 - 1 / (row @ self.amplitude))
        return precision, np.concatenate([self.log_msd, excess, self.floor_factors, self.axial_parameters])

    def linearised(self, weights: Floats) -> Linearised:
        by_axial = np.array([self.axial.by_q_z_squared, self.axial.by_shape])[..., None] * (self.amplitude * self.isf)
        shared = np.concatenate([self.floor_terms, by_axial])
        return Linearised(
            weights, self.by_log_msd, 1 - self.isf - self.dust_fall * (self.static > 0), shared, self.prior[0]
        )

    def cost(self, weights: Floats) -> float:
        """Chi-squared plus the prior."""
        precision, distance = self.prior
        return float(np.sum(self.residual * weigh(weights, self.residual)) + distance @ precision @ distance)

    @property
    def parameters(self) -> Floats:
        return np.concatenate([self.log_msd, self.amplitude, self.floor_factors, self.axial_parameters])

    def moved_by(self, step: Floats) -> "Model":
        lags, bands = self.observed.value.shape
        log_msd, amplitude, shared = step[:lags], step[lags : lags + bands], step[lags + bands :]
        return replace(
            self,
            log_msd=self.log_msd + log_msd,
            amplitude=self.amplitude + amplitude,
            floor_factors=self.floor_factors + shared[:-2],
            axial_parameters=self.axial_parameters + shared[-2:],
        )

    def flows(self) -> list[tuple[Floats, Floats]]:
        """For the particles, and for dust that moves: the velocity, and A f (lags, bands) without that flow."""
        flows: list[tuple[Floats, Floats]] = [(self.velocity, self.amplitude * self.decay)]
        if self.dust_velocity is not None:
            flows.append((self.dust_velocity, np.broadcast_to(self.static, self.decay.shape)))
        return flows

    def by_velocity(self) -> Floats:
        """The derivative of D: (2 for each flow, lags, bands)."""
        reach = np.outer(self.observed.lags, self.observed.q)
        return np.concatenate(
            [v[:, None, None] * (power * reach**2 * j1_over_x(np.hypot(*v) * reach)) for v, power in self.flows()]
        )


def crossing(rising: Floats, level: Floats | float, x: Floats) -> Floats:
    """Where each column, which never falls along `x`, reaches its level. An end of `x` if it does not."""
    after = np.clip(np.count_nonzero(rising <= level, axis=0), 1, x.size - 1)
    low, high = np.take_along_axis(rising, np.array([after - 1, after]), axis=0)
    share = np.divide(level - low, high - low, out=(level >= high).astype(float), where=high > low)
    return x[after - 1] + np.clip(share, 0, 1) * (x[after] - x[after - 1])


def j1_over_x(x: Floats) -> Floats:
    x = np.maximum(x, 1e-8)
    return j1(x) / x


@lru_cache(maxsize=4)
def _smoothness(lags: tuple[float, ...]) -> Floats:
    """The precision of the prior on log MSD."""
    slopes = np.diff(np.eye(len(lags)), axis=0) / np.diff(np.log(lags))[:, None]
    changes = np.diff(slopes, axis=0) / SLOPE_CHANGE
    return changes.T @ changes
