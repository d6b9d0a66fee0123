"""The motion that the whole image shares: what is left of it in the sums, its trace, and any vibration in it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from rt_ddm.data.arrays import Floats
from rt_ddm.data.tile_steps import ImageMotion, TileSteps
from rt_ddm.inference.numerics.sampling import Interval
from rt_ddm.inference.structure.events import Event

MIN_BINS = 32
TEST_LAGS = np.array([1.0, 2, 4, 8, 16, 32])  # frames
GAIN_DOUBT = 0.2  # relative, of the common MSD: dust and long steps change how much of a step the tiles see
SEGMENT = 256  # frames, the longest stretch in the spectrum
SLOWEST = 64  # frames; a longer period is wandering, and no vibration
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
    sampling_doubt: Floats  # (lags,), its 95% half-width
    vibration: Vibration | None

    @property
    def is_stabilised(self) -> bool:
        return self.motion.stabilised_from is not None

    def trace(self, velocity: Floats | None) -> tuple[Floats, Interval]:
        """Times, and the image's (x, y). The band is how far the particles' own mean position strays by chance.

        The mean `velocity` is the fit's, where there is one, since dust and slow particles bias that of the tiles.
        """
        whole = self.motion.whole
        path, time = np.cumsum(whole.steps, axis=0), whole.time
        if velocity is not None:
            path += np.outer(time / time[-1], velocity * time[-1] - path[-1])
        half = np.abs(path)  # One bead or clump: all of its path may be its own.
        if whole.is_spread:
            per_frame = whole.common_msd(np.array([8.0 * whole.length])).chance[0] / (8 * whole.length) / 2
            half = np.hypot(1.96 * np.sqrt(per_frame * (time + 1))[:, None], GAIN_DOUBT / 2 * path)
        return time, Interval(path, path - half, path + half)


def common_motion(motion: ImageMotion | None, lags: Floats, events: list[Event]) -> CommonMotion | None:
    """None where the frames do not show it."""
    if motion is None:
        return None
    whole, recent = _without(motion.whole, events), _without(motion.recent, events)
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
    long, short = whole.common_msd(lags), recent.common_msd(lags[is_short])
    msd, error = long.value, long.error
    # Changes of velocity that are slower than the recent frames show only in the whole run.
    slow = np.sum((recent.steps.mean(axis=0) - whole.steps.mean(axis=0) / whole.length) ** 2) * lags[is_short] ** 2
    msd[is_short], error[is_short] = short.value + slow, np.hypot(short.error, slow / 2)
    is_rough = tested.is_clear and tested.value[4] < 0.5 * TEST_LAGS[4] ** 2 * tested.value[0]
    shakes = is_rough or motion.stabilised_from is not None
    return CommonMotion(motion, msd, 2 * error, _vibration(recent) if shakes else None)


def spectrum(steps: TileSteps) -> tuple[Floats, Interval]:
    """Frequencies, and the position's one-sided power density in px^2 frames.

    It is Welch's average over half-overlapping stretches, taken of the steps so that drift does not leak into it.
    """
    measured = np.flatnonzero(steps.weight.any(axis=1))
    series = steps.steps[measured[0] :]
    length = min(SEGMENT, len(series))
    stretches = np.lib.stride_tricks.sliding_window_view(series, length, axis=0)[:: length // 2]
    window, frequency = np.hanning(length), np.fft.rfftfreq(length)[1:]
    modes = np.fft.rfft((stretches - stretches.mean(axis=-1, keepdims=True)) * window)[..., 1:]
    density = 2 * np.mean(np.sum(np.abs(modes) ** 2, axis=1), axis=0) / (window @ window) * len(series) / measured.size
    density /= (2 * np.sin(np.pi * frequency)) ** 2
    low, high = 2 * len(stretches) / chdtri(2 * len(stretches), [0.025, 0.975])
    return frequency, Interval(density, low * density, high * density)


def _vibration(steps: TileSteps) -> Vibration:
    frequency, band = spectrum(steps)
    density = band.value
    # The particles' chance share is a random walk.
    chance = steps.common_msd(np.array([8.0])).chance[0] / 8
    beyond = np.where(frequency * SLOWEST >= 1, density - 2 * chance / (2 * np.sin(np.pi * frequency)) ** 2, 0)
    variance, top = max(float(beyond.sum()), 0), int(np.argmax(beyond))
    line, around = slice(max(top - 2, 0), top + 3), slice(max(top - 12, 0), top + 13)
    is_line = beyond[line].sum() > PEAK_SHARE * variance and density[top] > PEAK_OVER_REST * np.median(density[around])
    peak = float(np.average(frequency[line], weights=density[line])) if is_line else None
    return Vibration(float(np.sqrt(variance * frequency[0])), peak)


def _without(steps: TileSteps, events: list[Event]) -> TileSteps:
    if not events:
        return steps
    kept = np.ones(len(steps.flow), bool)
    for event in events:
        kept &= (steps.time < event.start) | (steps.time - steps.length >= event.end)
    kept = kept[:, None]
    return replace(steps, flow=steps.flow * kept[..., None], weight=steps.weight * kept, removed=steps.removed * kept)
