"""The compiled loops of the tile tracker. Patches are flattened, so a step along y is one of `width` places."""

from typing import Any

import numpy as np

from rt_ddm.correlator.cpu.lanes import REGISTER, load_register, prefetch, splat_register, store, total
from rt_ddm.data.arrays import Floats, Ints, Pixels, compiled, inner
from rt_ddm.data.tile_steps import GRID

PADDING = 16  # spare places after a patch, since the loops take whole registers
# Gradients are taken of the image less this share of its running mean. Dust on the camera then hardly holds the
# steps back, and a gel, which is all mean, can still be followed.
STATIC_SHARE = 0.9
MAX_MSD = 100.0  # px^2 in one frame; an image that changes more than this would explain has no steps to measure


@compiled
def measure_tiles(
    pixels: Pixels,
    binning: int,
    corners: Ints,
    patch: tuple[int, int],
    inside: Floats,
    state: Floats,
    work: Floats,
    rate: float,
    out: Floats,
) -> float:
    """Fill `out` with each tile's flow and weight, update `state`, and return the squared change of the image."""
    squared = 0.0
    for tile in range(GRID**2):
        top, left, following = corners[0, tile // GRID], corners[1, tile % GRID], (tile + 1) % GRID**2
        to_next = (corners[0, following // GRID] - top) * pixels.shape[1] + corners[1, following % GRID] - left
        _cut(pixels, top, left, to_next, binning, patch, work[0])
        flow_x, flow_y, weight, change = _measure(patch, binning, inside, state, tile, work, rate)
        out[tile, 0], out[tile, 1], out[tile, 2] = binning * flow_x, binning * flow_y, weight / 2
        squared += binning * binning * change
    return squared


@inner
def _cut(pixels: Pixels, top: int, left: int, to_next: int, binning: int, patch: tuple[int, int], out: Floats) -> None:
    """With a binning of 2, this adds up the rows, and leaves the columns to `_measure`.

    Meanwhile it fetches the next patch, which lies `to_next` pixels on.
    """
    length, stride = binning * patch[1], pixels.shape[1]
    for y in range(patch[0]):
        upper = (top + binning * y) * stride + left
        if length < REGISTER:  # Frames this small are never binned.
            for x in range(length):
                out[y * length + x] = pixels[top + y, left + x]
            continue
        for start in range(0, length, REGISTER):
            x = min(start, length - REGISTER)
            row = load_register(pixels, upper + x)
            prefetch(pixels, upper + x + to_next)
            prefetch(pixels, upper + x + to_next + (binning - 1) * stride)
            store(out, y * length + x, row + load_register(pixels, upper + stride + x) if binning == 2 else row)


@inner
def _measure(
    patch: tuple[int, int], binning: int, inside: Floats, state: Floats, tile: int, work: Floats, rate: float
) -> tuple[float, float, float, float]:
    """Of the patch in work[0]: the flow along x and y, its weight, and the squared change."""
    width, size, cut, now = patch[1], patch[0] * patch[1], work[0], work[2]
    if binning == 2:
        for i in range(np.uint64(size)):
            now[i] = cut[i + i] + cut[i + i + np.uint64(1)]
    _smooth(now if binning == 2 else cut, size, 1, work[1])
    _smooth(work[1], size, width, now)
    old, mean = state[tile, 0], state[tile, 1]
    half, static = splat_register(0.5), splat_register(STATIC_SHARE)
    flow_x = flow_y = weight = change = brighter = slope_x = slope_y = area = splat_register(0)
    for i in range(2 * width, size - 2 * width, REGISTER):
        kept = load_register(inside, i)
        step = kept * (load_register(now, i) - load_register(old, i))
        change, brighter, area = change + step * step, brighter + step, area + kept
        # The product of two frames' gradients holds no noise.
        later, earlier, still = _gradient(now, i, 1), _gradient(old, i, 1), static * _gradient(mean, i, 1)
        middle = half * (later + earlier)
        probe, weight = kept * (middle - still), weight + kept * (later * earlier - still * middle)
        flow_x, slope_x = flow_x - step * probe, slope_x + probe
        later, earlier, still = _gradient(now, i, width), _gradient(old, i, width), static * _gradient(mean, i, width)
        middle = half * (later + earlier)
        probe, weight = kept * (middle - still), weight + kept * (later * earlier - still * middle)
        flow_y, slope_y = flow_y - step * probe, slope_y + probe
    for i in range(0, size, REGISTER):
        latest, running = load_register(now, i), load_register(mean, i)
        store(old, i, latest)
        store(mean, i, running + splat_register(rate) * (latest - running))
    # A change in the tile's brightness is no motion.
    level = total(brighter) / max(total(area), np.float32(1))
    x, y = total(flow_x) + level * total(slope_x), total(flow_y) + level * total(slope_y)
    return x, y, total(weight), total(change) - level * total(brighter)


@inner
def _smooth(image: Floats, size: int, stride: int, out: Floats) -> None:
    """By (1, 2, 1) along one axis."""
    for i in range(stride, size - stride, REGISTER):
        middle = load_register(image, i)
        store(out, i, load_register(image, i - stride) + middle + middle + load_register(image, i + stride))


@inner
def _gradient(image: Floats, at: int, stride: int) -> Any:
    """To fourth order, since a central difference would make the steps of small spots 20% too long."""
    near = load_register(image, at + stride) - load_register(image, at - stride)
    far = load_register(image, at + 2 * stride) - load_register(image, at - 2 * stride)
    return splat_register(2 / 3) * near - splat_register(1 / 12) * far


@compiled
def file_step(
    row: Floats,
    change: float,
    scale: float,
    memory: float,
    index: int,
    gap: int,
    length: int,
    recent: Floats,
    changes: Floats,
    whole: Floats,
) -> float:
    """Scale one step, and share it among the `gap` frames that it spans. Returns the updated scale."""
    weight = 0.0
    for tile in range(GRID**2):
        weight += row[tile, 2]
    scale += (max(weight, change / MAX_MSD, 1e-30) - scale) * memory
    for frame in range(index - gap + 1, index + 1):
        changes[frame % len(recent)] = change / scale / gap
        for tile in range(row.shape[0]):
            for part in range(3):
                value = row[tile, part] / (scale if tile < GRID**2 else 1) / (gap if part < 2 else 1)
                recent[frame % len(recent), tile, part] = value
                whole[frame // length, tile, part] += value
    return scale
