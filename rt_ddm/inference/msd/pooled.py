"""D from one fit of all bands and lags to a straight line, MSD = 4 D lag + intercept.

A slope through the free MSD wastes most of what a fast sample says, since each lag must also fix A and B. This fit
keeps the free one's weights, drift and floor terms, and holds only where the free MSD agrees with its line.
"""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.exposure_blur import blur_from, blur_term
from rt_ddm.inference.msd.fit import Fit, short_run_factor
from rt_ddm.inference.msd.stiff import NONE_ABOVE
from rt_ddm.inference.msd.weighted import Model
from rt_ddm.inference.numerics.least_squares import weigh
from rt_ddm.inference.numerics.sampling import Interval, Sampled

# Places among the shared parameters. The floor's terms and then the two axial parameters follow.
DIFFUSION, INTERCEPT, Q_Z = 0, 1, -2
MAX_STEPS = 8
TOLERANCE = 0.2  # of chi-squared; a step that promises less is the last
MAX_CHANGE = 0.4  # relative, of the first lag's MSD and of D in one step
# An intercept this many half-widths outside what the exposure allows has another cause, such as probes that rattle.
# Between the two, it is held less and less.
HELD_INTERCEPT = (1.2, 2.0)
# Of what the axial factor changes in D. It is half the free MSD's, since D rests on short lags, where every g is alike.
AXIAL_DOUBT = 0.25


@dataclass(frozen=True)
class PooledFit:
    """In px and frames."""

    diffusion: Sampled
    bounds: Interval  # from sampling alone, and narrower than `diffusion` says on a side where the exposure ends
    msd: Floats  # (lags,), the line with a free intercept
    loss: float  # in chi-squared, against the free MSD
    by_msd: Floats  # (lags,), how D follows an error of the MSD
    axial_doubt: float  # in D, from the gap between the fits with and without the axial factor, and from its priors


def pooled_fit(fit: Fit, start: Sampled, exposure: float | None) -> PooledFit | None:
    """From D as the free MSD's slope. `exposure` is in frames, where known. None where no line fits."""
    observed, weights = fit.observed, fit.linear.weights
    # These samples' errors at long lags, or in A, are beyond what this fit's draws show.
    if observed.lossy or observed.power is None or fit.model.dust_velocity is not None:
        return None
    if fit.model.anchor and np.sort(1 - fit.model.isf[-1])[-3] < NONE_ABOVE:  # The decay alone does not fix A.
        return None
    common = np.exp(fit.model.log_msd) - fit.msd.value
    line = np.array([start.value, fit.msd.value[0] - 4 * start.value * observed.lags[0]])
    model = replace(fit.model, anchor=0.0)
    for _ in range(MAX_STEPS):
        msd = 4 * line[DIFFUSION] * observed.lags + line[INTERCEPT]
        if not (line[DIFFUSION] > 0 and np.all(msd + np.minimum(common, 0) > 0)):
            return None
        model = replace(model, log_msd=np.log(msd + common), blur=blur_from(line[INTERCEPT], line[DIFFUSION]))
        equations = _NormalEquations(model, weights)
        step, gain = equations.step()
        change = max(abs(step[DIFFUSION]) / line[DIFFUSION], abs(step[:2] @ [4 * observed.lags[0], 1]) / msd[0])
        share = MAX_CHANGE / max(change, MAX_CHANGE)
        line = line + share * step[:2]
        model = model.moved_by(share * np.concatenate([0 * msd, equations.amplitude_step(step), step[2:]]))
        if gain < TOLERANCE:
            break
    else:
        return None

    data_draws = observed.draws
    if fit.velocity is not None:
        data_draws = data_draws - np.tensordot(fit.velocity.draws, model.by_velocity(), 1)
    draws = equations.respond(data_draws)[:, :2] * short_run_factor(fit.memory, observed)
    covariance = equations.covariance
    axial_gap = covariance[DIFFUSION, Q_Z] / covariance[Q_Z, Q_Z] * model.axial_parameters[0]
    return PooledFit(
        *_within_exposure(Sampled(line, draws, start.freedom), covariance[:2, :2], exposure),
        msd=4 * line[DIFFUSION] * observed.lags + line[INTERCEPT],
        loss=equations.model.cost(weights) - fit.model.cost(weights),
        by_msd=equations.diffusion_by_msd(),
        axial_doubt=float(np.linalg.norm([AXIAL_DOUBT * axial_gap, *covariance[DIFFUSION, Q_Z:] / model.axial_spread])),
    )


def _within_exposure(line: Sampled, covariance: Floats, exposure: float | None) -> tuple[Sampled, Interval]:
    """D, with the intercept at -4 D exposure / 3. An unknown exposure is anywhere from nothing to a whole frame."""
    apparent = -3 / 4 * line.value[INTERCEPT] / line.value[DIFFUSION]
    nearest_end = round(float(np.clip(apparent, 0, 1)))
    row = np.array([4 / 3 * (nearest_end if exposure is None else exposure), 1])
    excess = Sampled(line.value @ row, line.draws @ row, line.freedom)  # of the intercept, over that exposure's
    following = (covariance @ row)[DIFFUSION] / (row @ covariance @ row)
    free = Sampled(line.value[DIFFUSION], line.draws[:, DIFFUSION], line.freedom)
    held = Sampled(free.value - following * excess.value, free.draws - following * excess.draws, line.freedom)
    share = float(np.interp(abs(excess.value) / excess.half_width(), HELD_INTERCEPT, [1, 0]))
    if exposure is not None:
        diffusion = free.towards(held, share)
        return diffusion, diffusion.interval()
    diffusion = free if 0 < apparent < 1 else replace(free, value=free.towards(held, share).value)
    bounds, at_end = diffusion.interval(), held.interval()
    if (following > 0) == bool(nearest_end):  # The other exposures give a higher D than this end does.
        return diffusion, replace(bounds, low=bounds.low + share * max(float(at_end.low - bounds.low), 0))
    return diffusion, replace(bounds, high=bounds.high + share * min(float(at_end.high - bounds.high), 0))


class _NormalEquations:
    """Of the shared parameters, with each band's A eliminated."""

    def __init__(self, model: Model, weights: Floats) -> None:
        self.model, lags, bands = model, *model.value.shape
        square, signal = model.observed.q**2, model.amplitude * model.isf
        by_msd = self._by_msd = model.by_log_msd / np.exp(model.log_msd)[:, None]
        by_blur = -signal * square * (blur_term(model.blur * square + 1e-3) - blur_term(model.blur * square)) / 1e-3
        by_axial = np.array([model.axial.by_q_z_squared, model.axial.by_shape])[..., None] * signal
        shared = np.array(
            [4 * model.observed.lags[:, None] * by_msd, by_msd - 3 / 4 * by_blur, *model.floor_terms, *by_axial]
        )
        precision, distance = (np.diag(model.prior[0])[lags:], model.prior[1][lags:])
        weighted = weigh(weights, np.array([1 - model.isf, *shared]))
        band_normal = self._band_normal = np.sum(weighted[0] * (1 - model.isf), axis=0) + precision[:bands]
        self._to_amplitude, pull = weighted[0] / band_normal, precision * distance
        self._amplitude_pull = pull[:bands] / band_normal
        self._following = np.sum(self._to_amplitude * shared, axis=1)  # (shared, bands): how A answers each
        self._projection = (weighted[1:] - self._following[:, None] * weighted[0]).reshape(len(shared), -1)
        self._pull = np.pad(pull[bands:], (2, 0)) - self._following @ pull[:bands]
        normal = self._projection @ shared.reshape(len(shared), -1).T + np.diag(np.pad(precision[bands:], (2, 0)))
        scale = np.outer(*[np.diag(normal) ** -0.5] * 2)
        self.covariance = np.linalg.inv(normal * scale) * scale

    def step(self) -> tuple[Floats, float]:
        """The Gauss-Newton step that leaves qz^2 at zero or above, and its gain in chi-squared.

        The shape of g stays the free fit's, since steps in it overshoot. The errors still allow for it.
        """
        gradient, along_shape = self._projection @ self.model.residual.ravel() - self._pull, self.covariance[-1]
        covariance = self.covariance - np.outer(along_shape, along_shape) / along_shape[-1]
        step, along_q_z = covariance @ gradient, covariance[Q_Z]
        step -= along_q_z * min(self.model.axial_parameters[0] + step[Q_Z], 0) / along_q_z[Q_Z]
        return step, float(gradient @ step + self._band_normal @ self.amplitude_step(0 * step) ** 2)

    def amplitude_step(self, step: Floats) -> Floats:
        return np.sum(self._to_amplitude * self.model.residual, axis=0) - self._amplitude_pull - step @ self._following

    def respond(self, data: Floats) -> Floats:
        """How the shared parameters answer small changes (draws, lags, bands) in the data."""
        return data.reshape(len(data), -1) @ self._projection.T @ self.covariance

    def diffusion_by_msd(self) -> Floats:
        return np.sum(
            (self.covariance[DIFFUSION] @ self._projection).reshape(self._by_msd.shape) * self._by_msd, axis=1
        )
