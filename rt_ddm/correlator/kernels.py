"""Compiled CPU loops.

A stored spectrum is one float32 row. Ring r occupies row[2 * starts[r] : 2 * starts[r + 1]]: its real
parts, then its imaginary parts, each padded with zeros to whole vectors. Every sum over a ring runs in an
order that does not depend on the batch or the thread, so results repeat bit for bit.
"""

import numpy as np

from rt_ddm.arrays import Floats, Ints, compiled


@compiled
def apply_window(frame: Floats, taper_y: Floats, taper_x: Floats) -> float:
    """Subtract each row's weighted mean and taper, in place. Returns the frame's weighted mean.

    Working row by row also removes a camera's row offsets, which the taper would spread off the axis.
    """
    norm = np.float32(1) / taper_x.sum()
    total = 0.0
    for y in range(frame.shape[0]):
        row = frame[y]
        mean = np.float32(0)
        for x in range(row.size):
            mean += row[x] * taper_x[x]
        mean *= norm
        scale = taper_y[y]
        for x in range(row.size):
            row[x] = (row[x] - mean) * (taper_x[x] * scale)
        total += mean * scale
    return total / float(taper_y.sum())


@compiled
def gather(transform: Floats, position: Ints, starts: Ints, counts: Ints, row: Floats) -> None:
    """Copy the kept modes of `transform` (modes, 2) into a stored spectrum."""
    first = 0
    for ring in range(counts.size):
        source = position[first : first + counts[ring]]
        real = row[2 * starts[ring] :]
        imag = row[starts[ring] + starts[ring + 1] :]
        for i in range(source.size):
            real[i] = transform[source[i], 0]
            imag[i] = transform[source[i], 1]
        first += counts[ring]


@compiled
def difference_sums(spectra: Floats, pairs: Ints, starts: Ints, rings: Ints, out: Floats) -> None:
    """out[ring, pair] = sum of |later - earlier|^2. Ring by ring, so history crosses the cache once."""
    for ring in rings:
        low, high = 2 * starts[ring], 2 * starts[ring + 1]
        for pair in range(pairs.shape[0]):
            later = spectra[pairs[pair, 0], low:high]
            earlier = spectra[pairs[pair, 1], low:high]
            total = np.float32(0)
            for i in range(later.size):
                step = later[i] - earlier[i]
                total += step * step
            out[ring, pair] = total


@compiled
def directional_sums(
    spectra: Floats, pairs: Ints, starts: Ints, rings: Ints, cos: Floats, sin: Floats, out: Floats
) -> None:
    """out[ring, pair] = the four sums that `BlockSums.directional` lists."""
    for ring in rings:
        low, middle, high = 2 * starts[ring], starts[ring] + starts[ring + 1], 2 * starts[ring + 1]
        c, s = cos[starts[ring] : starts[ring + 1]], sin[starts[ring] : starts[ring + 1]]
        for pair in range(pairs.shape[0]):
            later, earlier = spectra[pairs[pair, 0]], spectra[pairs[pair, 1]]
            re2, im2 = later[low:middle], later[middle:high]
            re1, im1 = earlier[low:middle], earlier[middle:high]
            along_x = along_y = plus = cross = np.float32(0)
            for i in range(c.size):
                step_re, step_im = re2[i] - re1[i], im2[i] - im1[i]
                turn = step_im * re1[i] - step_re * im1[i]
                change = step_re * step_re + step_im * step_im
                along_x += turn * c[i]
                along_y += turn * s[i]
                plus += change * (c[i] * c[i] - s[i] * s[i])
                cross += change * (c[i] * s[i])
            out[ring, pair, 0] = along_x
            out[ring, pair, 1] = along_y
            out[ring, pair, 2] = plus
            out[ring, pair, 3] = 2 * cross


@compiled
def add_rows(totals: Floats, rows: Ints, values: Floats) -> None:
    """totals[rows[i]] += values[i], in the order given."""
    for i in range(rows.size):
        total, value = totals[rows[i]], values[i]
        for j in range(total.size):
            total[j] += value[j]
