"""The shape of each stretch's MSD on log axes, with its errors.

The level of each curve is left free. The MSD's systematic errors are common to all its lags, so they drop out, and a
material may stiffen at all lags in any way it likes.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.data.kinetics import Stretches

MIN_LAGS = 6  # for a stretch to show a curvature, and its own noise
MAX_CURVES = 32  # More stretches are pooled, so that a long run costs no more than a short one.
SLOPE_ERROR = 0.01  # of one stretch's log-log slope, beyond sampling
BEND_ERROR = 0.1  # the share of a curve's bend that superposition may miss


@dataclass(frozen=True)
class Shapes:
    time: Floats  # (curves,), on the clock, in frames
    duration: Floats  # (curves,), likewise
    lags: Floats  # (lags,)
    log_msd: Floats  # (curves, lags), zero where it is missing
    known: Mask  # (curves, lags)
    slope: Floats  # (curves,), over all lags
    whitening: Floats  # (curves, lags, lags)

    @property
    def points(self) -> Ints:
        """How many independent values each curve has, beside its level."""
        return self.known.sum(axis=1) - 1

    def whitened(self, errors: Floats) -> Floats:
        """Turn errors of `log_msd` (..., curves, lags) into independent ones of size 1, without the level."""
        by_curve = errors.reshape(-1, *errors.shape[-2:]).swapaxes(0, 1)
        return (by_curve @ self.whitening.swapaxes(1, 2)).swapaxes(0, 1).reshape(errors.shape)


def shapes_of(stretches: Stretches, duration: Floats, *, is_pooled: bool = True) -> Shapes | None:
    """Return the shapes of the stretches that have an MSD, or None if none has. Each lasts for `duration` frames."""
    msd = stretches.curves[:, :, 0, 0]
    log_msd = np.log(np.where(msd > 0, msd, np.nan))
    usable = np.isfinite(log_msd).sum(axis=1) >= MIN_LAGS
    if not usable.any():
        return None
    lags = stretches.lags
    time = stretches.middle[usable]
    duration = duration[usable]
    log_msd = log_msd[usable]
    noise = _noise_level(lags, log_msd, stretches.scatter[usable], duration)
    groups = list(np.arange(time.size)[:, None])
    if is_pooled and time.size > MAX_CURVES:
        groups = _groups(np.array([_slope(lags, curve) for curve in log_msd]))
    curves = np.array([_mean_curve(log_msd[group]) for group in groups])
    whitening = [
        _whitening(lags, curve, noise / duration[group].sum()) for curve, group in zip(curves, groups, strict=True)
    ]
    return Shapes(
        time=np.array([time[group].mean() for group in groups]),
        duration=np.array([np.sqrt(12 * time[group].var() + duration[group].mean() ** 2) for group in groups]),
        lags=lags,
        log_msd=np.nan_to_num(curves),
        known=np.isfinite(curves),
        slope=np.array([_slope(lags, curve) for curve in curves]),
        whitening=np.array(whitening),
    )


def _slope(lags: Floats, curve: Floats) -> float:
    known = np.isfinite(curve)
    return float(np.polyfit(np.log(lags[known]), curve[known], 1)[0])


def _groups(slope: Floats) -> list[Ints]:
    """Return the stretches that are pooled. Groups are smallest where the slope falls fastest."""
    fall = slope[0] - np.minimum.accumulate(slope)
    progress = np.linspace(0, 0.5, slope.size) + fall / (2 * fall[-1] + 1e-9)
    group = np.minimum(progress * MAX_CURVES, MAX_CURVES - 1).astype(int)
    return np.split(np.arange(slope.size), np.flatnonzero(np.diff(group)) + 1)


def _mean_curve(curves: Floats) -> Floats:
    """Return the mean at the lags that all curves have, or the longest curve where those are too few."""
    mean = curves.mean(axis=0)
    return mean if np.isfinite(mean).sum() >= MIN_LAGS else curves[np.isfinite(curves).sum(axis=1).argmax()]


def _sampling_covariance(lags: Floats, curve: Floats) -> Floats:
    """Return the covariance of log MSD between the lags that a curve has, but for a factor."""
    exponent = round(float(np.clip(_slope(lags, curve), 0.05, 1)) * 20) / 20
    known = np.isfinite(curve)
    return _covariance_of_power_law(tuple(lags), exponent)[np.ix_(known, known)]


@lru_cache(maxsize=64)
def _covariance_of_power_law(lag_tuple: tuple[float, ...], exponent: float) -> Floats:
    """Return the covariance of log MSD, for Gaussian motion whose MSD is lag^exponent, but for a factor.

    By Isserlis' theorem it is the sum, over the time between two steps, of their squared correlation. By Parseval's,
    that equals the sum of the product of each lag's own correlation.
    """
    lags = np.array(lag_tuple)
    apart = np.arange(4 * lags[-1])
    # The covariance of two steps of one lag, which start `apart` frames from each other.
    of_steps = (apart + lags[:, None]) ** exponent + np.abs(apart - lags[:, None]) ** exponent - 2 * apart**exponent
    correlation = of_steps / (2 * lags[:, None] ** exponent)
    return 2 * correlation @ correlation.T - 1  # Both signs of `apart` count, and zero once.


def _noise_level(lags: Floats, log_msd: Floats, scatter: Floats, duration: Floats) -> float:
    """Return the factor on `_sampling_covariance` for a stretch of one frame.

    It shows in how rough the curves are about a cubic. For curves that a fit has smoothed, the growth of their sampling
    error with the lag sets a floor. That growth holds the error of the level too, which makes it up to three times
    larger. One stretch tells either only roughly, so the median of all is taken.
    """
    by_roughness = []
    by_growth = []
    for curve, half_width, frames in zip(log_msd, scatter, duration, strict=True):
        known = np.isfinite(curve)
        covariance = _sampling_covariance(lags, curve)
        cubic = np.vander(np.log(lags[known]), 4)
        white = solve_triangular(np.linalg.cholesky(covariance), np.column_stack([cubic, curve[known]]), lower=True)
        residual = white[:, -1] - white[:, :-1] @ np.linalg.lstsq(white[:, :-1], white[:, -1])[0]
        by_roughness.append(frames * residual @ residual / (residual.size - 4))
        variance = np.nan_to_num(half_width[known] / 2.1) ** 2
        last = max(int(np.sum(lags[known] <= frames / 15)), MIN_LAGS) - 1  # Longer lags have too few draws.
        by_growth.append(frames * (variance[last] - variance[0]) / (covariance[last, last] - covariance[0, 0]))
    return float(max(np.median(by_roughness), np.median(by_growth) / 3, 1e-6))


def _whitening(lags: Floats, curve: Floats, noise: float) -> Floats:
    """Return the matrix that takes the level out of a curve's errors, and makes them independent and of size 1."""
    known = np.isfinite(curve)
    x = np.log(lags[known]) - np.log(lags[known]).mean()
    bend = BEND_ERROR * np.polyfit(x, curve[known], 2)[0]
    covariance = noise * _sampling_covariance(lags, curve)
    covariance += (SLOPE_ERROR**2 + (bend * np.ptp(x)) ** 2) * np.outer(x, x) + bend**2 * np.outer(x**2, x**2)
    steps = np.diff(np.eye(x.size), axis=0)
    whitening = np.zeros((lags.size, lags.size))
    whitening[: x.size - 1, known] = solve_triangular(
        np.linalg.cholesky(steps @ covariance @ steps.T), steps, lower=True
    )
    return whitening
