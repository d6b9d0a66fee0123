"""The errors of fitted parameters: from the data's draws, from each prior, and cut where a parameter meets its bound.

A parameter near its bound cannot err beyond it, and so neither can the others follow it there. Its share is taken out
of the draws, and comes back as one shift for each side, which ends at the bound.
"""

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.model.least_squares import Linearised
from rt_ddm.inference.model.parameters import Parameter, Per
from rt_ddm.inference.numerics.budget import SAMPLING, Quantity, Source, Systematic


def parameter_errors(point: Linearised, draws: Floats, count: Ints, systematics: list[Systematic]) -> Quantity:
    """Return the errors of all free parameters, in the order of their layout, about a value of zero.

    `draws` and `systematics` are how they would follow the data if there were no bounds. `count` of the draws count.
    """
    covariance = point.covariance
    shifts = list(systematics)
    for parameter in (one for one in point.layout.parameters if one.per is Per.RUN):
        place = point.layout.places[parameter.name].item()
        value = point.model.values[parameter.name].item()
        variance = covariance[place, place]
        following = covariance[place] / variance  # How all parameters move when this one is made to.
        if (prior := parameter.prior) and prior.source:
            # A prior is a measurement like any other, so its term is how far the fit follows when its centre is off.
            reach = 1.96 * variance / prior.spread
            shifts += _to_each_side(prior.source, following, _within_bounds(parameter, value, reach) - value)
        if np.isinf(parameter.low) and np.isinf(parameter.high):
            continue
        unbounded = value + covariance[place] @ point.gradient
        half_width = Quantity(np.array(0.0), draws[:, place], count).sampling_error()
        # The interval of the likelihood ratio, which shrinks where the best value lies beyond the bound.
        reach = np.hypot(half_width, unbounded - np.clip(unbounded, parameter.low, parameter.high))
        ends = _within_bounds(parameter, unbounded, float(reach))
        if any(one in (parameter.low, parameter.high) for one in (value, *ends)):
            draws = draws - np.outer(draws[:, place], following)
            covariance = covariance - variance * np.outer(following, following)
            shifts += _to_each_side(SAMPLING, following, ends - value)
    return Quantity(np.zeros(point.layout.size), draws, count, tuple(shifts))


def _within_bounds(parameter: Parameter, centre: float, reach: float) -> Floats:
    return np.clip([centre - reach, centre + reach], parameter.low, parameter.high)


def _to_each_side(source: Source, following: Floats, steps: Floats) -> list[Systematic]:
    return [Systematic(source, step * following, is_one_sided=True) for step in steps if step]
