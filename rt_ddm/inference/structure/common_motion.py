"""The motion that the whole image shares: what is left of it in the sums, its trace, and any vibration in it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from rt_ddm.data.arrays import Floats
from rt_ddm.data.tile_steps import ImageMotion, TileSteps
from rt_ddm.inference.numerics.budget import Interval
from rt_ddm.inference.structure.events import Event

MIN_BINS = 32  # of time with measured steps, as many as the longest of the test's lags
TEST_LAGS = np.array([1.0, 2, 4, 8, 16, 32])  # frames, which span a shaking from frame to frame and a slow hum
GAIN_ERROR = 0.1  # relative, of the common MSD: dust and long steps change how much of a step the tiles see
SEGMENT = 256  # frames, the longest segment in the spectrum, which resolves a hum's frequency to a few percent
PEAK_SHARE = 0.3  # of a vibration's variance, which its strongest line must hold to name a frequency
PEAK_OVER_REST = 8.0  # and how far that line must stand above the frequencies around it


@dataclass(frozen=True)
class Vibration:
    rms: float  # px, of the distance from the mean position
    frequency: float | None  # cycles per frame; None where no line stands out


@dataclass(frozen=True)
class CommonMotion:
    """In px and frames."""

    motion: ImageMotion
    # (lags,), what the sums hold beyond steady drift. Zero where that cannot be told from the particles' own chance
    # share, and negative where the stabiliser has taken that share out.
    msd: Floats
    error: Floats  # (lags,), its standard error
    vibration: Vibration | None

    @property
    def is_stabilised(self) -> bool:
        return self.motion.stabilised_from is not None

    def trace(self, velocity: Floats | None) -> tuple[Floats, Interval]:
        """Return times, and the image's (x, y). The band is how far the particles' own mean strays by chance.

        The mean `velocity` is the fit's, where there is one, since dust and slow particles bias that of the tiles.
        """
        whole = self.motion.whole
        path = np.cumsum(whole.steps, axis=0)
        time = whole.time
        if velocity is not None:
            path += np.outer(time / time[-1], velocity * time[-1] - path[-1])
        half = np.abs(path)  # One bead or clump: all of its path may be its own.
        if whole.is_spread:
            per_frame = whole.common_msd(np.array([8.0 * whole.length])).chance[0] / (8 * whole.length) / 2
            half = np.hypot(1.96 * np.sqrt(per_frame * (time + 1))[:, None], GAIN_ERROR * path)
        return time, Interval(path, path - half, path + half)


def common_motion(motion: ImageMotion | None, lags: Floats, events: list[Event]) -> CommonMotion | None:
    """Return the image's shared motion at these lags, or None where the frames do not show it."""
    if motion is None:
        return None
    whole = _without(motion.whole, events)
    recent = _without(motion.recent, events)
    if min(np.count_nonzero(steps.weight.any(axis=1)) for steps in (whole, recent)) < MIN_BINS:
        return None
    nothing = np.zeros(lags.size)
    if not (whole.is_spread and recent.is_spread):
        return CommonMotion(motion, nothing, nothing, None) if whole.tile_weight.any() else None
    tested = recent.common_msd(TEST_LAGS)
    is_clear = tested.is_clear or (whole.length > 1 and whole.common_msd(TEST_LAGS * whole.length).is_clear)
    if motion.stabilised_from is None and not is_clear:
        return CommonMotion(motion, nothing, nothing, None)

    is_short = lags < 4 * whole.length if whole.length > 1 else np.zeros(lags.size, bool)
    long = whole.common_msd(lags)
    short = recent.common_msd(lags[is_short])
    msd = long.value
    error = long.error
    # Changes of velocity that are slower than the recent frames show only in the whole run.
    slow = np.sum((recent.steps.mean(axis=0) - whole.steps.mean(axis=0) / whole.length) ** 2) * lags[is_short] ** 2
    msd[is_short] = short.value + slow
    error[is_short] = np.hypot(short.error, slow / 2)
    is_rough = tested.is_clear and tested.value[4] < 0.5 * TEST_LAGS[4] ** 2 * tested.value[0]
    shakes = is_rough or motion.stabilised_from is not None
    return CommonMotion(motion, msd, error, _vibration(recent) if shakes else None)


def spectrum(steps: TileSteps) -> tuple[Floats, Interval]:
    """Return frequencies, and the position's one-sided power density in px^2 frames.

    It is Welch's average over half-overlapping segments, taken of the steps so that drift does not leak into it.
    """
    measured = np.flatnonzero(steps.weight.any(axis=1))
    series = steps.steps[measured[0] :]
    length = min(SEGMENT, len(series))
    segments = np.lib.stride_tricks.sliding_window_view(series, length, axis=0)[:: length // 2]
    window = np.hanning(length)
    frequency = np.fft.rfftfreq(length)[1:]
    modes = np.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * window)[..., 1:]
    density = 2 * np.mean(np.sum(np.abs(modes) ** 2, axis=1), axis=0) / (window @ window) * len(series) / measured.size
    density /= (2 * np.sin(np.pi * frequency)) ** 2
    low, high = 2 * len(segments) / chdtri(2 * len(segments), [0.025, 0.975])
    return frequency, Interval(density, low * density, high * density)


def _vibration(steps: TileSteps) -> Vibration | None:
    """Return the size and the frequency of the shaking, or None where chance explains all of the spectrum."""
    frequency, band = spectrum(steps)
    density = band.value
    # The particles' chance share is a random walk. A period that fits under four times in a segment is wandering.
    chance = steps.common_msd(np.array([8.0])).chance[0] / 8
    beyond = np.where(frequency * SEGMENT / 4 >= 1, density - 2 * chance / (2 * np.sin(np.pi * frequency)) ** 2, 0)
    variance = float(beyond.sum())
    if variance <= 0:
        return None
    top = int(np.argmax(beyond))
    line = slice(max(top - 2, 0), top + 3)
    around = slice(max(top - 12, 0), top + 13)
    is_line = beyond[line].sum() > PEAK_SHARE * variance and density[top] > PEAK_OVER_REST * np.median(density[around])
    peak = float(np.average(frequency[line], weights=density[line])) if is_line else None
    return Vibration(float(np.sqrt(variance * frequency[0])), peak)


def _without(steps: TileSteps, events: list[Event]) -> TileSteps:
    """Return the steps with no weight during the events."""
    if not events:
        return steps
    kept = np.ones(len(steps.flow), bool)
    for event in events:
        kept &= (steps.time < event.start) | (steps.time - steps.length >= event.end)
    kept = kept[:, None]
    return replace(steps, flow=steps.flow * kept[..., None], weight=steps.weight * kept, removed=steps.removed * kept)
