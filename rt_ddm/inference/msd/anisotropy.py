"""Whether motion is faster along one direction."""

import numpy as np
from scipy.special import jv

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.numerics.sampling import Sampled


def directed_flow(fit: Fit) -> Sampled | None:
    """(c, s) in (px/frame)^2, where the MSD along the angle a has a term (c cos 2a + s sin 2a) lag^2."""
    shape = fit.model.by_log_msd * (fit.observed.lags**2 / np.exp(fit.model.log_msd))[:, None]
    parts = angular_parts(fit, shape[None])
    return None if parts is None else parts[0]


def angular_parts(fit: Fit, shapes: Floats) -> Sampled | None:
    """The factors (shapes, 2) on `shapes` (shapes, lags, bands) in the parts of D that go as cos 2a and sin 2a.

    Astigmatic optics make A depend on direction too. That part has the shape of D itself, so each band gets
    a free multiple of it. Drift's part is known, and is subtracted.
    """
    model, measured = fit.model, fit.observed.directional
    if measured is None or measured.rows.size < 2 or not measured.value.size:
        return None
    grid = np.ix_(measured.rows, np.arange(measured.value.shape[-1]))
    angle = 2 * np.arctan2(model.velocity[1], model.velocity[0])
    flow = model.amplitude[grid[1]] * model.decay[grid] * jv(2, model.flow_phase[grid])
    # The rings leave out the two axes, and so weigh cos 2a less than sin 2a.
    left_out = np.minimum(4 / (fit.observed.field * fit.observed.q[grid[1]]), 0.4)
    evening = 1 / (1 + np.multiply.outer([-1, 1], left_out / (1 - left_out)))
    moments = evening * measured.value[2:] - np.multiply.outer([np.cos(angle), np.sin(angle)], flow)

    weights, optics, motion = model.point_weights[grid], (model.value - model.floor)[grid], shapes[:, grid[0], grid[1]]
    motion = motion - optics * np.sum(weights * motion * optics, axis=1, keepdims=True) / np.sum(
        weights * optics**2, axis=0
    )
    normal = np.einsum("slb,tlb->st", weights * motion, motion)
    gain = 2 * np.tensordot(np.linalg.pinv(normal), weights * motion, 1)
    value, draws = (np.einsum("...clb,slb->...sc", part, gain) for part in (moments, evening * measured.draws[:, 2:]))
    return Sampled(value, draws, fit.freedom(16))
