"""From a frame to its stored spectrum in one compiled pass: window, transform, and sort into rings.

It is several times faster than `scipy.fft.rfft2`, allocates nothing, holds no GIL, and skips the wave vectors
that are not kept. Columns are transformed first, two real ones as one complex one. The half plane q_y > 0
is then transposed in bands of 16 rows, and transformed along x.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rt_ddm.correlator.cpu import fft
from rt_ddm.correlator.cpu.fft import POINT
from rt_ddm.correlator.cpu.lanes import LANES, claim, gather, interleave, load, prefetch, splat, store, total, transpose
from rt_ddm.correlator.layout import Layout
from rt_ddm.data.arrays import Floats, Ints, Pixels, aligned_zeros, compiled, inner
from rt_ddm.data.geometry import Geometry

BLOCK = LANES * LANES
SKEW = 5  # spare points after each band, so that the bands fall in different sets of the cache


class Recipe(NamedTuple):
    """All that depends on the geometry alone."""

    along_y: fft.Plan
    along_x: fft.Plan
    taper_y: Floats
    taper_x: Floats  # padded with zeros to whole strips, as the staged frames are
    bands: int
    starts: Ints  # of the rings, as in the Layout
    source: Ints  # (starts[-1],), each stored mode's place among the bands' complex numbers. Padding points at a zero.


class Workspace(NamedTuple):
    """One for each thread."""

    means: Floats  # (height,)
    strip: Floats
    blocks: Floats
    bands: Floats  # (bands, points * POINT)
    scratch: Floats


def padded_width(geometry: Geometry) -> int:
    return -(-geometry.width // POINT) * POINT


@lru_cache(maxsize=2)  # for the stretches of a run, and its tiles
def recipe(geometry: Geometry) -> tuple[Recipe, Layout]:
    modes, along_x = geometry.modes, fft.plan(geometry.width)
    # A mode below the x axis is the conjugate of its opposite, which serves as well.
    sign = np.sign(modes.q_y)
    k_y = np.rint(sign * modes.q_y * geometry.height / (2 * np.pi)).astype(np.int64)
    k_x = np.rint(sign * modes.q_x * geometry.width / (2 * np.pi)).astype(np.int64)
    band, lane = np.divmod(k_y - 1, LANES)
    points = padded_width(geometry) + SKEW
    places = (band * points + along_x.place[k_x]) * LANES + lane
    in_rings = np.lexsort((places, modes.ring))
    layout = Layout.of(geometry, (sign * modes.q_x)[in_rings], (sign * modes.q_y)[in_rings])
    source = np.full(layout.starts[-1], (points - 1) * LANES, np.uint32)
    source[layout.targets[0] - layout.starts[modes.ring]] = places[in_rings]
    taper_y, taper_x = geometry.windows()
    padded = np.pad(taper_x, (0, padded_width(geometry) - geometry.width))
    return Recipe(
        fft.plan(geometry.height), along_x, taper_y, padded, int(band.max()) + 1, layout.starts, source
    ), layout


def workspace(recipe: Recipe) -> Workspace:
    height, width = recipe.taper_y.size, recipe.taper_x.size
    return Workspace(
        means=aligned_zeros((height,)),
        strip=aligned_zeros((height * POINT,)),
        blocks=aligned_zeros((4 * BLOCK,)),
        bands=aligned_zeros((recipe.bands, (width + SKEW) * POINT)),
        scratch=aligned_zeros((max(*recipe.along_y.radices, *recipe.along_x.radices) * POINT,)),
    )


@compiled
def store_spectra(
    frames: Pixels,
    taken: Ints,
    slots: Ints,
    recipe: Recipe,
    work: Workspace,
    spectra: Floats,
    brightness: Floats,
) -> None:
    """Fill the slots of a batch (frames, height * padded width). Threads share it through the counter `taken`."""
    place = claim(taken)
    while place < slots.size:
        brightness[slots[place]] = _row_means(frames[place], recipe.taper_y, recipe.taper_x, work.means)
        for column in range(0, recipe.taper_x.size, POINT):
            _window(frames[place], column, recipe.taper_y, recipe.taper_x, work.means, work.strip)
            fft.transform(work.strip, recipe.along_y, work.scratch)
            _separate(work.strip, recipe.along_y.place, column, work.blocks, work.bands)
        _finish(recipe, work, spectra[slots[place]])
        place = claim(taken)


@inner
def _row_means(frame: Pixels, taper_y: Floats, taper_x: Floats, means: Floats) -> float:
    """Each row's weighted mean. Subtracting these also removes a camera's row offsets."""
    weight, weighted, height = np.float32(0), 0.0, 0.0
    for x in range(taper_x.size):
        weight += taper_x[x]
    for y in range(means.size):
        running = splat(0)
        for x in range(0, taper_x.size, LANES):
            running = running + load(frame, y * taper_x.size + x) * load(taper_x, x)
        means[y] = total(running) / weight
        weighted, height = weighted + float(means[y]) * taper_y[y], height + taper_y[y]
    return weighted / height


@inner
def _window(frame: Pixels, column: int, taper_y: Floats, taper_x: Floats, means: Floats, strip: Floats) -> None:
    # The half belongs to `_separate`.
    left, right = load(taper_x, column) * splat(0.5), load(taper_x, column + LANES) * splat(0.5)
    for y in range(means.size):
        at, mean, scale = y * taper_x.size + column, splat(means[y]), splat(taper_y[y])
        prefetch(frame, at + POINT)
        store(strip, y * POINT, (load(frame, at) - mean) * (left * scale))
        store(strip, y * POINT + LANES, (load(frame, at + LANES) - mean) * (right * scale))


@inner
def _separate(strip: Floats, place: Ints, column: int, blocks: Floats, bands: Floats) -> None:
    """From Z = FFT(a + i b): 2 A(k) = Z(k) + conj Z(-k), and 2 i B(k) = Z(k) - conj Z(-k)."""
    for band in range(bands.shape[0]):
        for lane in range(LANES):
            k = min(band * LANES + lane + 1, place.size - 1)
            for line in range(4):
                prefetch(bands, (band + 1) * bands.shape[1] + column * POINT + (4 * lane + line) * LANES)
            up, down = place[k] * POINT, place[place.size - k] * POINT
            up_re, up_im = load(strip, up), load(strip, up + LANES)
            down_re, down_im = load(strip, down), load(strip, down + LANES)
            store(blocks, lane * LANES, up_re + down_re)
            store(blocks, lane * LANES + BLOCK, up_im - down_im)
            store(blocks, lane * LANES + 2 * BLOCK, up_im + down_im)
            store(blocks, lane * LANES + 3 * BLOCK, down_re - up_re)
        for block in range(4):
            at = band * bands.shape[1] + (column + block // 2 * LANES) * POINT + block % 2 * LANES
            transpose(blocks, block * BLOCK, bands, at, POINT)


@inner
def _finish(recipe: Recipe, work: Workspace, spectrum: Floats) -> None:
    """Transform each band along x, and sort the modes into rings."""
    for band in range(len(work.bands)):
        strip = work.bands[band]
        fft.transform(strip, recipe.along_x, work.scratch)
        for point in range(recipe.along_x.place.size):
            interleave(strip, point * POINT)
    for ring in range(recipe.starts.size - 1):
        low, high = recipe.starts[ring], recipe.starts[ring + 1]
        for mode in range(low, high, LANES):
            for line in (0, LANES):  # of the next ring
                prefetch(spectrum, 2 * (high + mode - low) + line)
            real, imaginary = gather(work.bands, recipe.source, mode)
            store(spectrum, low + mode, real)
            store(spectrum, high + mode, imaginary)
