"""Finds the least chi-squared of the weighted fit."""

from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.msd.weighted import Model
from rt_ddm.inference.numerics.least_squares import weigh

MAX_LOG_STEP = 1.0
MAX_STEPS = 30
TOLERANCE = 0.01  # of chi-squared; a step that promises less is not tried
SMALL_GAIN = 0.1  # of chi-squared; a step that brings less is the last
FIRST_DAMPING = 1e-5  # less changes no step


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
            # A long step leaves the curved valley in which A trades against the rest. This returns to it.
            if (reached := (trial := with_best_amplitude(trial, weights)).cost(weights)) < current:
                break
            damping = max(10 * damping, FIRST_DAMPING)
        if current - reached < SMALL_GAIN:
            return trial
        model, current, damping = trial, reached, max(damping / 10, 1e-9)
    return model


def with_best_amplitude(model: Model, weights: Floats) -> Model:
    """With all else fixed, and without the priors."""
    rise = 1 - model.isf
    weighted = weigh(weights, rise)
    step = np.sum(weighted * model.residual, axis=0) / (np.sum(weighted * rise, axis=0) + 1e-300)
    return replace(model, amplitude=model.amplitude + step)
