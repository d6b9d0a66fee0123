"""Ring sums over pairs of stored spectra.

Every sum runs in an order that does not depend on the batch or the thread, so results repeat bit for bit.
"""

from rt_ddm.correlator.cpu.lanes import LANES, claim, load, prefetch, splat, total
from rt_ddm.data.arrays import Floats, Ints, compiled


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
        for pair in range(pairs.shape[0]):
            # Meanwhile, each pair fetches a quarter of one slot's following ring.
            ahead = history[min(pair // 4, history.size - 1)] * size + 2 * starts[max(following, 0)]
            ahead += pair % 4 * modes // 2
            later, earlier, row = pairs[pair, 0] * size + low, pairs[pair, 1] * size + low, pairs[pair, 3]
            a = b = c = d = splat(0)
            for i in range(0, 2 * modes, 4 * LANES):
                prefetch(spectra, ahead + i // 4)
                w = load(spectra, later + i) - load(spectra, earlier + i)
                x = load(spectra, later + i + LANES) - load(spectra, earlier + i + LANES)
                y = load(spectra, later + i + 2 * LANES) - load(spectra, earlier + i + 2 * LANES)
                z = load(spectra, later + i + 3 * LANES) - load(spectra, earlier + i + 3 * LANES)
                a, b, c, d = a + w * w, b + x * x, c + y * y, d + z * z
            plain[ring, pairs[pair, 2]] += total(a + b + (c + d))
            if row < 0 or ring >= directional.shape[0]:
                continue
            a = b = c = d = splat(0)
            for i in range(0, modes, LANES):
                re, im = load(spectra, earlier + i), load(spectra, earlier + modes + i)
                step_re, step_im = load(spectra, later + i) - re, load(spectra, later + modes + i) - im
                cos, sin = load(direction, starts[ring] + i), load(direction, starts[-1] + starts[ring] + i)
                turn, change = step_im * re - step_re * im, step_re * step_re + step_im * step_im
                a, b = a + turn * cos, b + turn * sin
                c, d = c + change * (cos * cos - sin * sin), d + change * (cos * sin)
            directional[ring, row, 0] += total(a)
            directional[ring, row, 1] += total(b)
            directional[ring, row, 2] += total(c)
            directional[ring, row, 3] += 2 * total(d)


@compiled
def add_brightness(brightness: Floats, pairs: Ints, totals: Floats) -> None:
    """A frame, which is paired with slot 0, adds its mean. A pair adds the square of its change."""
    for pair in range(pairs.shape[0]):
        change = brightness[pairs[pair, 0]] - brightness[pairs[pair, 1]]
        totals[pairs[pair, 2]] += change * change if pairs[pair, 1] else change
