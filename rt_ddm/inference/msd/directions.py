"""D and the MSD along the fast and the slow axis.

With the MSD along the angle a in proportion to 1 + e cos 2(a - angle), and x = q^2 MSD / 4, a ring's mean of f gains
the factor I0(e x), and its part in cos 2(a - angle) goes as I1(e x). The first is taken out, and the fit made again.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ive

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.anisotropy import angular_parts
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.msd.transport import NoMsd, Transport
from rt_ddm.inference.numerics.sampling import Interval, Sampled
from rt_ddm.inference.structure.structure_function import Observed

LEVEL = 0.999
MIN_SKEW = 0.04  # e; a square grid of modes and a few particles' own paths give less
MIN_REFIT, MAX_SKEW = 0.15, 0.97
ROUNDS = 3
SKEW_DOUBT = 0.015  # times e
ANGLE_DOUBT = 0.3  # degrees


@dataclass(frozen=True)
class Directions:
    """In px and frames."""

    fast: Interval
    slow: Interval
    angle: Interval | None  # degrees from +x towards +y; the bounds may pass 0 or 180
    mean: Transport  # over all directions, which the plain fit underestimates where they differ
    lags: Floats
    msd: tuple[Interval, Interval]  # one-dimensional, along the fast and the slow axis


def directions_of(
    fit: Fit, transport: Transport, refit: Callable[[Observed], tuple[Fit, Transport | NoMsd]]
) -> Directions | None:
    measured, size = fit.observed, 0.0
    for done in range(ROUNDS + 1):
        if (parts := angular_parts(fit, _shape(fit, size)[None])) is None:
            return None
        skew, before = parts[0], size
        size = min(float(np.hypot(*skew.value)), MAX_SKEW)
        is_clear = size > max(MIN_SKEW, float(np.sqrt(np.mean(skew.half_width(LEVEL) ** 2))))
        if not is_clear or size < MIN_REFIT or abs(size - before) < 0.003 or done == ROUNDS:
            break
        reach = size * fit.model.exponent
        excess = fit.model.amplitude * (_with_bessel(fit, 0, reach) - fit.model.isf)
        try:
            better, its_transport = refit(replace(measured, value=measured.value + excess))
        except np.linalg.LinAlgError:
            break
        if isinstance(its_transport, NoMsd):
            break
        fit, transport = better, its_transport
    axis = skew.value / max(np.hypot(*skew.value), 1e-300)
    along = Sampled(np.array(size), skew.draws @ axis, np.array(np.min(skew.freedom)))
    fast, slow = (_along(transport.sampled_diffusion, transport.diffusion, along, sign) for sign in (1, -1))
    if not is_clear:  # Chance alone makes one axis the faster.
        fast = replace(fast, low=np.minimum(fast.low, transport.diffusion.low))
        slow = replace(slow, high=np.maximum(slow.high, transport.diffusion.high))
    turn = np.degrees(skew.draws @ [-axis[1], axis[0]] / max(size, 1e-9)) / 2
    angle = Sampled(np.degrees(np.arctan2(axis[1], axis[0])) / 2 % 180, turn, along.freedom)
    return Directions(
        fast, slow, angle.interval(ANGLE_DOUBT) if is_clear else None, transport, *_msd(fit, transport, size, axis)
    )


def _with_bessel(fit: Fit, order: int, reach: Floats) -> Floats:
    """f times I(reach), where either factor alone would overflow."""
    model = fit.model
    gone = model.exponent + model.axial.exponent[:, None]
    return model.isf / model.decay * np.exp(np.clip(reach - gone, -50, 0)) * ive(order, reach)


def _shape(fit: Fit, size: float) -> Floats:
    size = max(size, 1e-3)
    return fit.model.amplitude * 2 * _with_bessel(fit, 1, size * fit.model.exponent) / size


def _along(sampled: Sampled, whole: Interval, skew: Sampled, sign: int, scale: float = 1.0) -> Interval:
    """The value times 1 + e or 1 - e, with the whole's doubts."""
    factor = np.maximum(1 + sign * skew.value, 1 - MAX_SKEW)
    draws = sampled.draws * factor + sign * sampled.value * skew.draws
    product = Sampled(scale * sampled.value * factor, scale * draws, np.minimum(sampled.freedom, skew.freedom))
    beyond = np.sqrt(np.maximum(((whole.high - whole.low) / 2) ** 2 - sampled.half_width() ** 2, 0))
    return product.interval(scale * np.hypot(beyond * factor, SKEW_DOUBT * skew.value * sampled.value))


def _msd(fit: Fit, transport: Transport, size: float, axis: Floats) -> tuple[Floats, tuple[Interval, Interval]]:
    """At the lags that have sums by direction, each with an e of its own, and without drift."""
    assert fit.observed.directional is not None
    rows, places, _ = np.intersect1d(transport.rows, fit.observed.directional.rows, return_indices=True)
    is_row = np.arange(fit.observed.lags.size)[:, None] == rows[:, None, None]
    skews = angular_parts(fit, is_row * _shape(fit, size))
    assert skews is not None
    along, msd = Sampled(skews.value @ axis, skews.draws @ axis, fit.freedom(fit.observed.lags[rows])), fit.msd[rows]
    whole = msd.interval(transport.msd_doubt[places])
    return fit.observed.lags[rows], (_along(msd, whole, along, 1, 0.5), _along(msd, whole, along, -1, 0.5))
