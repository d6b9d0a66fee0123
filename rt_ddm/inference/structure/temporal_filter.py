"""Finds a camera that mixes each frame with its past. Its noise then rises over the first lags, alike at all q."""

import numpy as np

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE, NEGLIGIBLE, Quantity
from rt_ddm.inference.structure.structure_function import Observed

MAX_CONTRAST = 0.15  # relative, between two ranges of q. Motion fades with q, and a filter does not.
SETTLED_LAGS = (8, 32)  # frames, by which a filter has forgotten, and slow motion adds little at high q


def noise_correlation(observed: Observed) -> float | None:
    """Return the correlation of the noise between successive frames, where there is any."""
    late = (observed.lags >= SETTLED_LAGS[0]) & (observed.lags <= SETTLED_LAGS[1])
    place = observed.q / np.pi
    ranges = (place > 0.62) & (place <= 0.8), place > 0.8
    if observed.lags[0] != 1 or not (late.any() and ranges[1].any()) or np.any(observed.value[:, place > 0.62] <= 0):
        return None

    def early_shares(value: Floats) -> list[float]:
        return [np.mean(1 - value[0, part] / value[late][:, part].mean(axis=0)) for part in ranges]

    if min(early_shares(observed.value)) <= NEGLIGIBLE or not _rises_at_once(observed.value[:, ranges[1]], late):
        return None
    shares = Quantity(observed.value, observed.draws, np.array(min(len(observed.draws), 16))).map(early_shares)
    contrast = shares.map(lambda both: both[0] - both[1])
    is_clear = shares.beyond_chance(BEYOND_CHANCE).all()
    return (
        float(shares.value[1])
        if is_clear and contrast.beyond_chance(BEYOND_CHANCE) < MAX_CONTRAST * shares.value[1]
        else None
    )


def _rises_at_once(value: Floats, late: Mask) -> bool:
    """Tell whether D sets off as a filter makes it. Slow motion with sharp edges also rises at high q, but later.

    A filter that keeps the share c makes 1 - c of the remaining rise in the next frame. A third of that is asked for.
    """
    first, second = value[:2].mean(axis=1)
    settled = value[late].mean()
    return bool((second - first) / (settled - first) > first / settled / 3)
