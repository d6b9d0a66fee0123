"""Finds the latest steady stretch of a run, by a search for a change in the rate of each block."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.numerics.sampling import cosine_draws

MIN_DRAWS = 6  # independent ones. With fewer, the scatter between blocks is too poorly known for any test.
MIN_CHANGE = 0.11  # of the rate, over the run. The mean is then within the usual 5% of the rate at either end.
# Gains in chi-squared. The first is over a steady rate, and is large because a hundred shapes are tried. The second
# is over a change that still goes on.
CLEAR_GAIN, ENDED_GAIN = 30.0, 4.0
FEW_DRAWS = 16  # degrees of freedom at which the first doubles, since the variance is then poorly known
SETTLED = 0.005  # what may be left of a relaxation, which is well within the interval at the stop
RAMP_MARGIN = 1.2  # a ramp's end is known only roughly


def steady_from(time: Floats, rate: Floats, share: Floats, draws: int) -> float | None:
    """Return the frame from which the rate is steady: None if it is so all along, and infinity if it still changes.

    Steps, ramps and relaxations are each fitted to the blocks' rates, and the best is compared with their scatter.
    `share` weighs the blocks, and `draws` is the number of degrees of freedom.
    """
    if draws < MIN_DRAWS or time.size < 2 * MIN_DRAWS:
        return None
    elapsed = time - time[0]
    spacing = float(np.diff(time).min())
    knees = elapsed[2:-1, None]
    relaxations = np.geomspace(spacing, elapsed[-1] / 2, 16)[:, None]
    ended = np.vstack([elapsed < knees, np.maximum(1 - elapsed / knees, 0), np.exp(-elapsed / relaxations)])
    going_on = np.maximum(elapsed - elapsed[:-3, None], 0)
    shapes = np.vstack([ended, going_on])
    shapes = shapes - (shapes @ share)[:, None]
    sizes = shapes @ (share * rate) / (shapes**2 @ share)
    gains = sizes**2 * (shapes**2 @ share)
    best = int(np.argmax(gains))
    residual = rate - share @ rate - sizes[best] * shapes[best]
    variance = np.mean(cosine_draws(share * residual)[2 : draws + 2] ** 2)
    if (
        gains[best] < CLEAR_GAIN * (1 + FEW_DRAWS / draws) * variance
        or abs(sizes[best]) * np.ptp(shapes[best]) < MIN_CHANGE
    ):
        return None
    if gains[best] - gains[len(ended) :].max() < ENDED_GAIN * variance:
        return np.inf
    if best < len(knees):
        return float(time[0] + knees[best, 0] + spacing / 2)
    # A ramp and a relaxation look alike, so the relaxation's longer tail decides unless it fits clearly worse.
    slowest = 2 * len(knees) + int(np.argmax(gains[2 * len(knees) : len(ended)]))
    if gains[best] - gains[slowest] > 2 * ENDED_GAIN * variance:
        return float(time[0] + RAMP_MARGIN * knees[best - len(knees), 0] + spacing)
    return float(time[0] + relaxations[slowest - 2 * len(knees), 0] * np.log(max(abs(sizes[slowest]) / SETTLED, 1)))
