"""D and the MSD along the fast and the slow axis.

With the MSD along the angle a in proportion to 1 + e cos 2(a - angle), and x = q^2 MSD / 4, the part of f in
cos 2(a - angle) goes as I1(e x). That measures the skew e, which then enters the model as the effect `Anisotropy`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import i0e, i1e

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.effects.anisotropy import Anisotropy
from rt_ddm.inference.model.effects.flow import Flow, squared_speed
from rt_ddm.inference.model.effects.non_gaussian import NonGaussian
from rt_ddm.inference.model.fit import Fit, fitted_with_own_weights
from rt_ddm.inference.model.selection import with_axial_motion_settled
from rt_ddm.inference.msd.angular_parts import angular_parts
from rt_ddm.inference.msd.transport import Transport
from rt_ddm.inference.numerics.budget import APPROXIMATION, BEYOND_CHANCE, Interval, Quantity

MIN_SKEW = 0.04  # a square grid of modes and a few particles' own paths give less
MAX_SKEW = 0.97  # The slow axis keeps a positive D.


@dataclass(frozen=True)
class Directions:
    """In px and frames."""

    fast: Interval
    slow: Interval
    angle: Interval | None  # degrees from +x towards +y; the bounds may pass 0 or 180
    # Computes the lags, and the one-dimensional MSDs along the fast and the slow axis. No check needs them.
    msd: Callable[[], tuple[Floats, tuple[Interval, Interval]]]


def with_anisotropy(fit: Fit) -> tuple[Fit, Quantity | None]:
    """Return the fit, with the skew in its model where there clearly is one, and the skew."""
    skew = _skew(fit)
    for _ in range(3):  # Each fit measures the skew better.
        if skew is None or not _is_clear(skew) or abs(_size(skew) ** 2 - _skew_in_model(fit) ** 2) < 0.005:
            break
        cos, sin = skew.value / np.hypot(*skew.value)
        # Over a ring, the skew looks like probes that differ.
        model = fit.model.without(Anisotropy.name, NonGaussian.name).adding(Anisotropy(_size(skew), (cos, sin)))
        fit = with_axial_motion_settled(fitted_with_own_weights(model))
        skew = _skew(fit)
    return fit, skew


def directions_of(fit: Fit, transport: Transport, skew: Quantity) -> Directions:
    """Return D along the two axes, and the fast one's angle where it is clear."""
    axis = skew.value / max(np.hypot(*skew.value), 1e-300)
    size = replace(skew.linear(lambda both: both @ axis), value=np.array(_size(skew)))
    # Drift and the skew mix. In simulations that moves the skew by a quarter of the drift's share of the MSD.
    last = transport.decade[-1]
    share = squared_speed(fit.model).value.item() * fit.observed.lags[last] ** 2 / fit.model.msd.value[last, 0]
    size = size.allowing(Flow.source, size.value * min(share, 1) / 4)
    mean = transport.diffusion.interval
    fast, slow = (_along(transport.diffusion, size, sign) for sign in (1, -1))
    if not _is_clear(skew):  # Chance alone makes one axis the faster.
        fast = replace(fast, low=np.minimum(fast.low, mean.low))
        slow = replace(slow, high=np.maximum(slow.high, mean.high))
        return Directions(fast, slow, None, partial(_msd, fit, transport, axis))
    angle = skew.map(lambda both: np.degrees(np.arctan2(axis[0] * both[1] - axis[1] * both[0], both @ axis)) / 2)
    angle = replace(angle, value=np.degrees(np.arctan2(axis[1], axis[0])) / 2 % 180)
    # The square grid of modes turns the axis by some tenths of a degree.
    return Directions(fast, slow, angle.allowing(APPROXIMATION, 0.3).interval, partial(_msd, fit, transport, axis))


def _skew(fit: Fit) -> Quantity | None:
    """Return e (cos 2 angle, sin 2 angle)."""
    parts = angular_parts(fit, _by_skew(fit)[None])
    return None if parts is None else parts[0]


def _size(skew: Quantity) -> float:
    return min(float(np.hypot(*skew.value)), MAX_SKEW)


def _is_clear(skew: Quantity) -> bool:
    return _size(skew) > max(MIN_SKEW, float(np.sqrt(np.mean(skew.sampling_error(BEYOND_CHANCE) ** 2))))


def _skew_in_model(fit: Fit) -> float:
    return effect.skew if (effect := fit.model.find(Anisotropy)) else 0.0


def _by_skew(fit: Fit) -> Floats:
    """Return the part of D in cos 2(a - angle), over e: (lags, bands)."""
    model = fit.model
    skew = max(_skew_in_model(fit), 1e-3)
    reach = skew * model.msd.value * fit.observed.q**2 / 4
    return model.amplitude.value * model.isf.value * 2 * i1e(reach) / i0e(reach) / skew


def _along(mean: Quantity, skew: Quantity, sign: int) -> Interval:
    """Return the mean over directions times 1 + e or 1 - e. The skew itself is good to 1.5%."""
    factor = skew.allowing(APPROXIMATION, 0.015 * skew.value).linear(lambda change: sign * change)
    return (mean * replace(factor, value=np.maximum(1 + factor.value, 1 - MAX_SKEW))).interval


def _msd(fit: Fit, transport: Transport, axis: Floats) -> tuple[Floats, tuple[Interval, Interval]]:
    """Return the lags that have sums by direction, and the MSDs there, each with a skew of its own and no drift."""
    assert fit.observed.directional is not None
    rows, places, _ = np.intersect1d(transport.rows, fit.observed.directional.rows, return_indices=True)
    lags = fit.observed.lags[rows]
    is_row = np.arange(fit.observed.lags.size)[:, None] == rows[:, None, None]
    skews = angular_parts(fit, is_row * _by_skew(fit))
    assert skews is not None
    along = skews.linear(lambda both: both @ axis, fit.degrees_of_freedom(lags))
    fast, slow = (_along(transport.own_msd[places], along, sign).scaled(0.5) for sign in (1, -1))
    return lags, (fast, slow)
