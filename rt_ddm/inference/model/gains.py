"""The one rule that decides between a model and a freer one: the freer must gain clearly in chi-squared."""

import numpy as np

from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.weights import USUAL_CHI_SQUARED

# The gain in chi-squared that one more parameter must bring, over the reduced chi-squared. Chance would bring about 1,
# but residuals are correlated across bands, which multiplies that.
CLEAR_GAIN = 50.0
CHANCE_GAIN = 2.0  # in chi-squared. Akaike's criterion: a parameter that gains less makes the other values worse.


def is_clear_gain(gain: float, simpler: Fit, added: int) -> bool:
    """Tell whether the gain in chi-squared from so many added parameters is beyond chance, by the scatter it leaves."""
    left = simpler.reduced_chi_squared - gain / simpler.observed.value.size
    return gain > CLEAR_GAIN * np.sqrt(added) * max(left, USUAL_CHI_SQUARED)


def is_chance_gain(gain: float, added: int) -> bool:
    """Tell whether so many added parameters gain too little in chi-squared to be worth fitting, by Akaike's rule."""
    return gain < CHANCE_GAIN * added * USUAL_CHI_SQUARED
