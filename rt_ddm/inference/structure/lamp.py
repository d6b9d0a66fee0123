"""Flicker and bleaching, from the mean brightness of the frames.

Frames are never divided by their mean, because the camera's offset is unknown and particles move the mean
too. A changing lamp adds (change in brightness)^2 times the power spectrum to D, so the fit gets that term.
"""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.snapshot import BlockSums
from rt_ddm.inference.numerics.budget import CLEAR_SIGMAS
from rt_ddm.inference.structure.structure_function import BandSums, Observed, power_spectrum

# The mean is the mode at q = 0. Particles change it about as much as they change the lowest rings.
ABOVE_PARTICLES = 10.0
FADE_STEPS = 12  # parts of the run, each long enough for flicker to average out


@dataclass(frozen=True)
class Lamp:
    flicker: float  # standard deviation from frame to frame, over the mean brightness
    fade: float  # steady relative change from the run's start to its end
    term: Floats | None  # (lags, bands), where the lamp changes measurably


def lamp(sums: BlockSums, blocks: BandSums, observed: Observed) -> Lamp:
    """Return the lamp's flicker and fade, and its term in D: (relative change in brightness)^2 times the power."""
    brightness = abs(sums.brightness.sum() / sums.frames.sum())
    kept = sums.brightness_change[np.ix_(blocks.block_rows, blocks.lag_rows)] * (blocks.pairs > 0)
    change = kept.sum(axis=0) / observed.pairs
    pixels = sums.geometry.height * sums.geometry.width
    beyond = change * pixels > ABOVE_PARTICLES * observed.value[:, 1:8].max(axis=1)
    if not brightness:
        return Lamp(0.0, 0.0, None)
    fade = _fade(sums, blocks)
    # A steady fade changes the mean between neighbouring frames too.
    steady = (fade * brightness * observed.lags / observed.duration) ** 2
    fast = beyond & (observed.lags <= 10 * observed.lags[0])
    flicker = np.sqrt(np.max(change - 2 * steady, where=fast, initial=0) / 2) / brightness
    term = np.outer(change / brightness**2, power_spectrum(sums)) if beyond.any() else None
    return Lamp(float(flicker), fade, term)


def _fade(sums: BlockSums, blocks: BandSums) -> float:
    """Return the relative change of the brightness over the run, or 0 where a random walk would explain it."""
    rows = blocks.block_rows
    if rows.size < FADE_STEPS:
        return 0.0
    starts = np.arange(FADE_STEPS) * rows.size // FADE_STEPS
    frames = np.add.reduceat(sums.frames[rows], starts)
    level = np.add.reduceat(sums.brightness[rows], starts) / frames
    time = np.add.reduceat(blocks.time * sums.frames[rows], starts) / frames
    slopes = np.diff(level) / np.diff(time)
    # Flicker makes successive steps cancel, which this test would take for a large random walk.
    drifts = abs(slopes.mean()) > CLEAR_SIGMAS * slopes.std(ddof=1) / np.sqrt(slopes.size)
    straight = level.std() > 0 and abs(np.corrcoef(time, level)[0, 1]) > 0.995
    if not (drifts or straight):
        return 0.0
    return float(slopes.mean() * sums.span / np.abs(level).max())
