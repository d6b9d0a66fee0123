"""Finds series that take turns in one recording, such as channels or stage positions."""

import numpy as np

from rt_ddm.data.snapshot import BlockSums

MAX_SERIES = 6  # Beyond it, not every lag is gathered.
MIN_PAIRS = 8  # at each lag, so that one odd frame decides nothing


def interleaved_series(sums: BlockSums) -> int | None:
    """Return the n at which a frame resembles the n-th before it and none between, even in its coarsest features.

    A vibration also repeats, but hardly changes those, and leaves the brightness alone.
    """
    pairs = sums.pairs.sum(axis=0)
    count = int(np.argmin(np.append(sums.lags[:MAX_SERIES] == 1 + np.arange(sums.lags[:MAX_SERIES].size), False)))
    if count < 2 or pairs[:count].min() < MIN_PAIRS:
        return None
    coarse = slice(2, max(sums.geometry.rings // 6, 5))
    change = sums.differences[..., coarse].sum(axis=(0, 2)) / pairs
    power, brightness = (total.sum() / sums.frames.sum() for total in (sums.power[:, coarse], sums.brightness))
    flashes = sums.brightness_change.sum(axis=0) / pairs
    for series in range(2, count + 1):
        between = change[: series - 1]
        again = change[series - 1]
        is_unrelated = between.min() > max(0.4 * power, 0.7 * np.median(change), 0.7 * between.max())
        is_other_light = flashes[0] > max((0.15 * brightness) ** 2, 100 * flashes[series - 1])
        if again < 0.6 * between.min() and (is_unrelated or is_other_light):
            return series
    return None
