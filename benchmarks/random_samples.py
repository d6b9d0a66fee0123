"""Random samples of each kind of motion, in random fields, lengths of run, densities and contrasts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import j0, jv
from scipy.stats import gamma as gamma_distribution

from rt_ddm.data.arrays import Floats, crossing
from rt_ddm.sources.simulator.active_motion import Ballistic, Counterflow, Gliding, places_along
from rt_ddm.sources.simulator.imaging import Microscope
from rt_ddm.sources.simulator.motion import Beating, Brownian, Mixture, Motion, Subdiffusing, Swimmers, Trapped
from rt_ddm.sources.simulator.scenarios import Scenario
from rt_ddm.sources.simulator.specimens import Spots

WIDTH = 2.355  # of a spot at half its height, over its standard deviation


@dataclass(frozen=True)
class Sample:
    kind: str  # the true `motion.kind`
    scenario: Scenario
    length_in_widths: float  # of a particle, which is 0 for a round one


class _Dice:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng([23, seed])
        self.spot = self.between(1.3, 2.5)

    def between(self, low: float, high: float) -> float:
        """Return a number that is evenly spread on a log scale."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def length(self, fewest_widths: float, most_widths: float) -> float:
        return float(self.rng.uniform(fewest_widths, most_widths)) * WIDTH * self.spot


def _rods(dice: _Dice, fewest_widths: float, most_widths: float, *, is_flexible: bool = False) -> Gliding:
    speed = dice.between(0.7, 3)
    length = dice.length(fewest_widths, most_widths)
    if is_flexible:  # The heading is lost over 40 to 400 px.
        turning = (2 * speed / dice.between(40, 400)) ** 0.5
        return Gliding(speed, dice.between(0.15, 0.45), length, turning, is_flexible=True)
    return Gliding(speed, dice.between(0.15, 0.45), length, dice.between(0.02, 0.1), dice.between(0.05, 0.3))


def _swimmers(dice: _Dice) -> Swimmers:
    share = dice.rng.uniform(0.6, 1)
    dimensions = int(dice.rng.choice([2, 3]))
    return Swimmers(dice.between(0.7, 3), dice.between(0.2, 0.5), share, dice.between(0.1, 0.4), dimensions)


# Each family's kind of motion, and how its motion is drawn.
FAMILIES: dict[str, tuple[str, Callable[[_Dice], Motion]]] = {
    "liquid": ("diffusive", lambda dice: Brownian(dice.between(0.3, 2))),
    "mixture": ("diffusive", lambda dice: Mixture((dice.between(0.1, 1),), width=dice.between(0.3, 1))),
    "power-law": ("subdiffusive", lambda dice: Subdiffusing(dice.between(0.5, 5), dice.rng.uniform(0.3, 0.75))),
    "trap": ("confined", lambda dice: Trapped(dice.between(0.4, 3), np.exp(-1 / dice.between(1.5, 10)))),
    "swimmers": ("directed", _swimmers),
    "rods": ("directed", lambda dice: _rods(dice, 0, 10)),
    "filaments": ("directed", lambda dice: _rods(dice, 10, 40, is_flexible=True)),
    "network": ("directed", lambda dice: Ballistic(dice.between(0.2, 1), dice.rng.uniform(1.4, 2), dice.length(0, 10))),
    "counterflow": ("directed", lambda dice: Counterflow(dice.between(0.3, 2))),
    "cilia": (
        "oscillating",
        lambda dice: Beating(1 / (period := dice.between(6, 50)), 0.3 / period, dice.between(0.5, 3)),
    ),
    "still": ("still", lambda dice: Brownian(0.0)),
}


def draw(family: str, seed: int) -> Sample:
    """Return one sample of a family. Its field holds 15 to 200 particles or filaments."""
    dice = _Dice(seed)
    kind, motion_from = FAMILIES[family]
    motion = motion_from(dice)
    size = int(dice.rng.choice([128, 160, 192]))
    length = getattr(motion, "length", 0.0)
    spots_in_one = places_along(length).size
    density = dice.between(15, 200) * spots_in_one / size**2
    specimen = Spots(density, dice.spot, peak=dice.between(40, 300) / min(spots_in_one, 2))
    scenario = Scenario(motion, Microscope(specimen), size, frames=round(dice.between(200, 600)))
    return Sample(kind, scenario, length / (WIDTH * dice.spot))


def true_isf(sample: Sample, lags: Floats, q: Floats) -> Floats | None:
    """Return f (lags, q) in px and frames, where it has a closed form or is a mean over speeds."""
    motion = sample.scenario.motion
    reach = np.outer(lags, q)
    if isinstance(motion, Brownian | Subdiffusing | Trapped):
        return sample.scenario.isf(lags, q)
    if isinstance(motion, Ballistic):
        return np.exp(-((motion.speed * reach) ** motion.gamma))
    if isinstance(motion, Swimmers):
        speeds = gamma_distribution.ppf((np.arange(400) + 0.5) / 400, motion.width**-2) * motion.speed * motion.width**2
        phase = reach[..., None] * speeds
        swimming = np.mean(j0(phase) if motion.dimensions == 2 else np.sinc(phase / np.pi), axis=-1)
        return np.exp(-(motion.step**2) / 2 * reach * q) * (1 - motion.share + motion.share * swimming)
    if isinstance(motion, Beating):
        return _isf_of_beat(motion, lags, q)
    return None


def _isf_of_beat(motion: Beating, lags: Floats, q: Floats) -> Floats:
    """Return f without the part that never changes. The stroke's mth harmonic has the power J_m(q a cos angle)^2."""
    harmonics = np.arange(1, 30)
    along_q = motion.amplitude * np.cos((np.arange(32) + 0.5) * np.pi / 64)
    power = np.mean(jv(harmonics[:, None, None], np.outer(q, along_q)) ** 2, axis=-1)
    memory = np.exp(-motion.damping * np.outer(lags, harmonics**2))
    return memory * np.cos(2 * np.pi * motion.frequency * np.outer(lags, harmonics)) @ power / power.sum(axis=0)


def true_rate(sample: Sample, lags: Floats, q: Floats, *, is_initial: bool) -> Floats:
    """Return 1 / (the lag at which f is 1/e), or the slope of -log f from the first lag to the fourth."""
    times = lags[[0, 3]] if is_initial else np.geomspace(0.2, 3000, 120)
    isf = true_isf(sample, times, q)
    assert isf is not None
    if is_initial:
        return np.log(isf[0] / isf[1]) / (times[1] - times[0])
    return np.exp(-crossing(np.maximum.accumulate(1 - isf, axis=0), 1 - np.exp(-1), np.log(times)))
