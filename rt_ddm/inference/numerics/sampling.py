"""Draws of the sampling error of a mean over blocks of time.

Draw j is the j-th cosine component, along time, of the delete-one-block jackknife. Slow components are independent
and have the variance of the mean. Those faster than the data's correlation time are too small, so only the first few
count, and their number is the degrees of freedom.
"""

import numpy as np

from rt_ddm.data.arrays import Floats, Ints

MAX_DRAWS = 32  # Student's t is then within 4% of its normal limit


def block_mean(sums: Floats, counts: Floats | Ints) -> tuple[Floats, Floats]:
    """Return the mean over blocks (axis 0), and the draws of its error. `counts` broadcasts to `sums`."""
    total = counts.sum(axis=0)
    mean = sums.sum(axis=0) / np.maximum(total, 1)
    # Dividing by the geometric mean of the counts with and without the block makes the variance unbiased.
    influence = (sums - counts * mean) / np.sqrt(np.maximum(total * (total - counts), 1))
    return mean, cosine_draws(influence)


def cosine_draws(influence: Floats) -> Floats:
    """Return the cosine components of each block's contribution to an error: (blocks, ...) to (draws, ...)."""
    blocks = len(influence)
    order = np.arange(1, min(blocks - 1, MAX_DRAWS) + 1)
    basis = np.sqrt(2) * np.cos(np.pi * np.outer(order, np.arange(blocks) + 0.5) / blocks)
    return np.tensordot(basis, influence, 1)


def degrees_of_freedom(duration: float, correlation_time: Floats | float, draws: int) -> Ints:
    """Return how many draws are independent. Each takes two correlation times of the run."""
    return np.clip(duration / (2 * correlation_time), 2, draws).astype(np.int64)
