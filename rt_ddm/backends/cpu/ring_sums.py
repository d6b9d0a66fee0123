"""Ring sums over pairs of stored spectra.

Every sum runs in an order that does not depend on the batch or the thread, so results repeat bit for bit.
"""

import numpy as np

from rt_ddm.backends.cpu.lanes import (
    LANES,
    REGISTER,
    claim,
    compiled,
    inner,
    load,
    load_register,
    prefetch,
    splat,
    splat_register,
    total,
)
from rt_ddm.correlator.arithmetic import CELL, DIRECTIONAL_CELL, EARLIER, LATER
from rt_ddm.data.arrays import Floats, Ints


@compiled
def add_ring_sums(
    spectra: Floats,
    pairs: Ints,
    starts: Ints,
    history: Ints,
    taken: Ints,
    direction: Floats,
    plain: Floats,
    directional: Floats,
) -> None:
    """Ring by ring, so that the history crosses the cache once for the whole batch.

    `history` lists the slots that `pairs` name. Threads share the rings through the counter `taken`.
    """
    size, last = spectra.shape[1], starts.size - 2
    following = last - claim(taken)
    while following >= 0:
        ring, following = following, last - claim(taken)
        low, modes = 2 * starts[ring], starts[ring + 1] - starts[ring]
        first = fetched = int(np.int64(0))  # A literal 0 would compile the inner kernel twice.
        while first < len(pairs):
            end = first + 1
            while end < min(first + 4, len(pairs)) and pairs[end, LATER] == pairs[first, LATER]:
                end += 1
            # Meanwhile, each group of pairs fetches one slot's following ring.
            ahead = history[min(fetched, history.size - 1)] * size + 2 * starts[max(following, 0)]
            sums = _four_differences(spectra, pairs, first, end - 1, low, modes, ahead)
            for pair in range(first, end):
                plain[ring, pairs[pair, CELL]] += sums[pair - first]
                row = pairs[pair, DIRECTIONAL_CELL]
                if row >= 0 and ring < len(directional):
                    later, earlier = pairs[pair, LATER] * size + low, pairs[pair, EARLIER] * size + low
                    moments = _angular_moments(spectra, later, earlier, modes, direction, starts[ring])
                    for moment in range(4):
                        directional[ring, row, moment] += moments[moment]
            first, fetched = end, fetched + 1


@inner
def _four_differences(
    spectra: Floats, pairs: Ints, first: int, last: int, low: int, modes: int, ahead: int
) -> tuple[float, float, float, float]:
    """The ring's sum of |later - earlier|^2 for up to four pairs, which share the loads of their later frame."""
    size = spectra.shape[1]
    later, one = pairs[first, LATER] * size + low, pairs[first, EARLIER] * size + low
    two, three = pairs[min(first + 1, last), EARLIER] * size + low, pairs[min(first + 2, last), EARLIER] * size + low
    four = pairs[last, EARLIER] * size + low
    a = b = c = d = splat(0)
    for i in range(0, 2 * modes, LANES):
        prefetch(spectra, ahead + i)
        now = load(spectra, later + i)
        w, x = now - load(spectra, one + i), now - load(spectra, two + i)
        y, z = now - load(spectra, three + i), now - load(spectra, four + i)
        a, b, c, d = a + w * w, b + x * x, c + y * y, d + z * z
    return total(a), total(b), total(c), total(d)


@inner
def _angular_moments(
    spectra: Floats, later: int, earlier: int, modes: int, direction: Floats, start: int
) -> tuple[float, float, float, float]:
    """The four that `BlockSums.directional` lists."""
    a = b = c = d = splat_register(0)
    for i in range(0, modes, REGISTER):
        re, im = load_register(spectra, earlier + i), load_register(spectra, earlier + modes + i)
        step_re, step_im = load_register(spectra, later + i) - re, load_register(spectra, later + modes + i) - im
        cos, sin = load_register(direction, start + i), load_register(direction, direction.shape[1] + start + i)
        turn, change = step_im * re - step_re * im, step_re * step_re + step_im * step_im
        a, b = a + turn * cos, b + turn * sin
        c, d = c + change * (cos * cos - sin * sin), d + change * (cos * sin)
    return total(a), total(b), total(c), total(d + d)
