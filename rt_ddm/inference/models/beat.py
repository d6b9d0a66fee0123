"""The frequency and the damping of a beat, from the image's change at every lag:

    d(lag) = level - sum over m of a_m exp(-m^2 damping lag) cos(2 pi m frequency lag) - b exp(-lag / slow)

That is the form for phases that wander by diffusion. Harmonics come from strokes wider than the features.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.data.extra_sums import BeatSums
from rt_ddm.inference.numerics.sampling import Interval, Sampled, block_mean

HARMONICS = np.arange(1, 5)
PERIODS = 3.0  # that are fitted
MIN_LAGS = 12
MIN_DIP = 0.03  # of the curve's rise, by which it must fall again
LEVEL = 0.999
SUBHARMONIC = 0.25  # of the highest peak in the spectrum, for one at a half or a third of its frequency to be the beat
SPREAD_DOUBT = 0.02  # of the line's half-width, since it is only roughly a Lorentzian


@dataclass(frozen=True)
class Beat:
    """In frames."""

    failure: str = ""
    lags: Floats | None = None
    measured: Interval | None = None
    fitted: Floats | None = None
    sampled_frequency: Sampled | None = None
    frequency: Interval | None = None
    damping: Interval | None = None
    memory: float = 0.0


def fit_beat(sums: BeatSums | None, aside: Mask | None = None) -> Beat:
    """`aside` marks the blocks to leave out."""
    if sums is None:
        return Beat("this run did not gather every lag; analyse the frames again with this model")
    pairs = sums.pairs if aside is None else sums.pairs * ~_reaching(aside, sums)
    blocks = np.flatnonzero(pairs.any(axis=1))
    duration = blocks.size * sums.block_length
    known = np.flatnonzero((np.count_nonzero(pairs, axis=0) >= 4) & (np.arange(pairs.shape[1]) < duration / 3))
    if known.size < MIN_LAGS:
        return Beat("the run is too short; record for longer")
    pairs, lags = pairs[np.ix_(blocks, known)], known + 1.0
    value, draws = block_mean(sums.differences[np.ix_(blocks, known)] * (pairs > 0), pairs)
    curve = Sampled(value, draws, np.array(min(8, len(draws))))
    highest = np.array([np.argmax(value[: row + 1]) for row in range(value.size)])
    dip = curve.map(lambda values: values[highest] - values)
    if not np.any(dip.excess(LEVEL)[: max(lags.size // 2, MIN_LAGS)] > MIN_DIP * np.ptp(value)):
        longest = f"{lags[max(lags.size // 2, MIN_LAGS) - 1]:.0f} frames"
        return Beat(
            f"the image does not repeat within {longest}; for a slow beat, lower the frame rate", lags, curve.interval()
        )
    start = _strongest_frequency(lags, value)
    fitted = lags <= max(PERIODS / start, MIN_LAGS)
    return _fitted(lags[fitted], curve[fitted], start, duration)


def _reaching(aside: Mask, sums: BeatSums) -> Mask:
    """(blocks, lags): the pairs that may have a frame in one of those blocks."""
    back = np.arange(1, sums.pairs.shape[1] + 1) / sums.block_length
    marked, blocks = np.append(aside, False), np.arange(len(sums.pairs))[:, None]
    return marked[blocks] | np.any(
        [marked[(blocks - step(back)).astype(int).clip(-1)] for step in (np.floor, np.ceil)], axis=0
    )


def _strongest_frequency(lags: Floats, value: Floats) -> float:
    """The spectrum is that of the curve's slope, in which slow decays weigh little."""
    frequencies = np.geomspace(1.5 / lags[-1], 0.5, 600)
    taper = np.cos(np.pi / 2 * lags[1:] / lags[-1]) ** 2
    power = np.sin(2 * np.pi * np.outer(frequencies, (lags[1:] + lags[:-1]) / 2)) @ (np.diff(value) * taper)
    is_peak = np.r_[False, (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]), False]
    strongest = frequencies[np.argmax(power * is_peak)]
    for part in (3, 2):
        near = is_peak & (np.abs(frequencies * part / strongest - 1) < 0.06) & (power > SUBHARMONIC * power.max())
        if near.any():
            return float(frequencies[np.argmax(power * near)])
    return float(strongest)


def _fitted(lags: Floats, curve: Sampled, start: float, duration: float) -> Beat:
    harmonics = HARMONICS[start * HARMONICS < 0.45] if start < 0.45 else HARMONICS[:1]
    root, size = 1 / np.sqrt(lags + 1 / start), float(np.ptp(curve.value))

    def unexplained(parameters: Floats, data: Floats) -> Floats:
        """Of (..., lags). The parameters are the frequency and the damping, over `start`."""
        frequency, damping = parameters * start
        waves = np.exp(-np.outer(harmonics**2 * damping, lags)) * np.cos(
            2 * np.pi * frequency * np.outer(harmonics, lags)
        )
        slow = [np.ones(lags.size), lags, np.exp(-lags * start)]
        basis = np.linalg.qr((np.vstack([waves, slow]) * root).T)[0]
        return data * root / size - (data * root / size) @ basis @ basis.T

    tries = [
        least_squares(unexplained, [1, damping], bounds=([0.6, -0.3], [1.6, 6]), args=(curve.value,))
        for damping in (0.1, 1)
    ]
    best = min(tries, key=lambda solution: solution.cost)
    if best.active_mask.any():
        return Beat("the beat dies away within one period, or has no single frequency", lags, curve.interval())
    values = best.x * start
    memory = float(np.clip(1 / max(values[1], 1e-9), 1 / start, PERIODS / start))
    freedom = np.array(int(np.clip(duration / (2 * memory), 2, len(curve.draws))))
    sampled = Sampled(values, -unexplained(best.x, curve.draws) @ np.linalg.pinv(best.jac).T * start, freedom)
    # What the model misses beyond the data's own scatter.
    noise = np.mean(np.sum(unexplained(best.x, curve.draws[:freedom]) ** 2, axis=1))
    missed = np.sqrt(max(2 * best.cost - 2 * noise, 0) * np.diag(np.linalg.pinv(best.jac.T @ best.jac))) * start
    frequency, damping = (Sampled(sampled.value[row], sampled.draws[:, row], freedom) for row in (0, 1))
    return Beat(
        lags=lags,
        measured=curve.interval(),
        fitted=curve.value - best.fun * size / root,
        sampled_frequency=frequency,
        frequency=frequency.interval(np.hypot(missed[0], SPREAD_DOUBT * values[1] / (2 * np.pi))),
        damping=damping.interval(missed[1]),
        memory=memory,
    )
