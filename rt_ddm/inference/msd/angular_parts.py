"""The parts of D that go as cos 2a and sin 2a, with a the angle of q. They show motion that depends on direction."""

import numpy as np
from scipy.special import ive, jv

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.effects.anisotropy import Anisotropy
from rt_ddm.inference.model.effects.flow import velocity_of
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.numerics.budget import Quantity


def directed_flow(fit: Fit) -> Quantity | None:
    """Return (c, s) in (px/frame)^2, where the MSD along the angle a has a term (c cos 2a + s sin 2a) lag^2."""
    shape = fit.model.by_log_msd * fit.observed.lags[:, None] ** 2 / fit.model.msd.value
    parts = angular_parts(fit, shape[None])
    return None if parts is None else parts[0]


def angular_parts(fit: Fit, shapes: Floats) -> Quantity | None:
    """Return the factors (shapes, 2) on `shapes` (shapes, lags, bands) in the parts that go as cos 2a and sin 2a.

    Astigmatic optics make A depend on direction too. That part has the shape of D itself, so each band gets
    a free multiple of it. Drift's part is known, and is subtracted.
    """
    model = fit.model
    observed = fit.observed
    measured = fit.observed.directional
    if measured is None or measured.rows.size < 2 or not measured.value.size:
        return None
    grid = np.ix_(measured.rows, np.arange(measured.value.shape[-1]))
    lags = observed.lags[grid[0]]
    q = observed.q[grid[1]]
    velocity = velocity_of(model)
    angle = 2 * np.arctan2(velocity[1], velocity[0])
    flow = (model.amplitude.value * model.decay.value)[grid] * jv(2, np.hypot(*velocity) * lags * q)
    # The rings leave out the two axes, and so weigh cos 2a less than sin 2a.
    left_out = np.minimum(4 / (observed.field * q), 0.4)
    evening = 1 / (1 + np.multiply.outer([-1, 1], left_out / (1 - left_out)))
    moments = evening * measured.value[2:] - np.multiply.outer([np.cos(angle), np.sin(angle)], flow)
    if anisotropy := model.find(Anisotropy):  # Its part in cos 4a mixes with drift's, into the mirrored direction.
        mirrored = 2 * np.arctan2(anisotropy.axis[1], anisotropy.axis[0]) - angle
        reach = anisotropy.skew * model.msd.value[grid[0], 0] * q**2 / 4
        moments -= np.multiply.outer([np.cos(mirrored), np.sin(mirrored)], flow * ive(2, reach) / ive(0, reach))

    weights = fit.point_weights[grid]
    optics = (model.structure_function.value - model.floor.value)[grid]
    motion = shapes[:, grid[0], grid[1]]
    along_optics = np.sum(weights * motion * optics, axis=1, keepdims=True) / np.sum(weights * optics**2, axis=0)
    motion = motion - along_optics * optics
    normal = np.einsum("slb,tlb->st", weights * motion, motion)
    gain = 2 * np.tensordot(np.linalg.pinv(normal), weights * motion, 1)
    value, draws = (np.einsum("...clb,slb->...sc", part, gain) for part in (moments, evening * measured.draws[:, 2:]))
    return Quantity(value, draws, fit.degrees_of_freedom(16))
