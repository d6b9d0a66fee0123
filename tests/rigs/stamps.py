"""Timestamps as they reach a program."""

import numpy as np


def stamped(count, interval, *, tick=0.0, jitter=0.0, burst=1, loss=0.0, seed=0):
    """The numbers of the frames that arrive, and their stamps. The first and the last always arrive."""
    random = np.random.default_rng(seed)
    kept = np.flatnonzero(np.r_[True, random.random(count - 2) >= loss, True])
    times = (kept // burst + 1) * burst * interval + kept % burst * 2e-5 * (burst > 1)
    times = np.maximum.accumulate(times + random.uniform(0, 100) + random.normal(0, jitter * interval, kept.size))
    return kept, np.floor(times / tick) * tick if tick else times


def stamped_after_a_queue(count, interval, *, start, busy, slow, fast):
    """A reader takes `slow` intervals for each of `busy` frames from `start` on, and `fast` for every other."""
    times, free = [], 0.0
    for number in range(count):
        times.append(max(number * interval, free))
        free = times[-1] + interval * (slow if start <= number < start + busy else fast)
    return np.array(times)
