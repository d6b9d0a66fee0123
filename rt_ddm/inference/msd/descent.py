"""Finds the least chi-squared of the weighted fit."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.weighted import Model

MAX_LOG_STEP = 1.0
MAX_STEPS = 30
TOLERANCE = 0.01  # of chi-squared; a step that promises less is not tried
SMALL_GAIN = 0.1  # of chi-squared; a step that brings less is the last


def descend(model: Model, weights: Floats) -> Model:
    """Levenberg-Marquardt steps at fixed weights and drift."""
    damping, current = 1e-8, model.cost(weights)
    for _ in range(MAX_STEPS):
        linear = model.linearised(weights)
        gradient = linear.gradient(model.residual, model.prior[1])
        unit_q_z = np.arange(gradient.size) == gradient.size - 2
        while True:
            step, along_q_z = linear.solve(np.array([gradient, unit_q_z]), damping)
            # The best step that leaves qz^2 at zero or above.
            step -= along_q_z * min(model.axial_parameters[0] + step[-2], 0) / along_q_z[-2]
            if not gradient @ step > TOLERANCE:
                return model
            trial = model.moved_by(step * MAX_LOG_STEP / max(np.abs(linear.split(step)[0]).max(), MAX_LOG_STEP))
            if (reached := trial.cost(weights)) < current:
                break
            damping *= 10
        if current - reached < SMALL_GAIN:
            return trial
        model, current, damping = trial, reached, max(damping / 10, 1e-9)
    return model
