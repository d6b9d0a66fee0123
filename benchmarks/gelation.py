"""The gel point by time-cure superposition: how often its intervals hold the truth, and how wide they are.

Each seed is a gelation of its own: the critical exponent, the gel time and the divergence on each side are drawn, and
so is whether it is filmed in bursts and with exposure blur. The families differ in their master curves. Those of `sum`
and `stretched` are among the fitted ones, those of `modes` are not, and in `drifting` superposition holds only near the
gel point. The last three samples have no gel point. Width is the root mean square half-width over 1.96 times the root
mean square error. Results are kept in `RT_DDM_SAVED_SUMS`, where that names a folder.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import nnls

import rt_ddm
from rt_ddm.data.arrays import Floats
from rt_ddm.sources.simulator.critical_gel import CriticalGel, msd_of_wells
from rt_ddm.sources.simulator.imaging import Microscope
from rt_ddm.sources.simulator.scenarios import Scenario
from rt_ddm.sources.simulator.specimens import Spots
from study import arguments, over_seeds, table_head, table_row

STRETCHES, SEGMENT, SIZE = 14, 300, 96
LAGS = np.geomspace(0.05, 1000, 40)  # at which a formula is matched by harmonic wells
GELS = ("modes", "sum", "stretched", "drifting")
NO_GELS = ("thickening", "unfinished", "already-set")


@dataclass(frozen=True)
class Gelation(CriticalGel):
    family: str = "modes"
    later_divergence: float = 2.5  # after the gel point
    later_time: float = 0.3  # frames, the longest time at twice the gel time
    stiffening: float = 0.0  # by which log MSD falls at all lags, from the start to the gel point
    pause: int = 0  # frames after each stretch
    first_age: float = 0.0  # frames

    def age(self, frame: float) -> float:
        return self.first_age + frame + frame // SEGMENT * self.pause

    def longest_time(self, time: float) -> float:
        if time < self.gel_time:
            return super().longest_time(time)
        return self.later_time * max(time / self.gel_time - 1, 1e-9) ** -self.later_divergence

    def spectrum(self, time: float) -> tuple[Floats, float]:
        scale = np.exp(self.stiffening * (1 - time / self.gel_time))
        if self.family == "modes":
            variances, diffusion = super().spectrum(time)
            return scale * variances, scale * diffusion
        msd = scale * self.first_msd * self._formula(time)
        weights = nnls(np.column_stack([msd_of_wells(LAGS), 4 * LAGS]) / msd[:, None], np.ones(LAGS.size))[0]
        return weights[:-1], weights[-1]

    def _formula(self, time: float) -> Floats:
        """Return the MSD at `LAGS`, over that of the critical gel at one frame."""
        n = self.exponent
        if self.family == "thickening":  # a Maxwell fluid whose viscosity grows a hundredfold
            return 0.5 + 5 * LAGS * 100 ** (-time / self.gel_time / 2)
        if self.family == "drifting":  # Superposition holds only near the gel point.
            n -= 0.08 * np.tanh(time / self.gel_time - 1)
        longest = self.longest_time(time)
        x = LAGS / longest
        if self.family == "stretched":
            master = x**n * (1 + x) ** (1 - n) if time < self.gel_time else -np.expm1(-(x**n))
        else:
            master = x**n + x if time < self.gel_time else x**n / (1 + x**n)
        return longest**n * master


def gelation_of(name: str, seed: int) -> tuple[Gelation, float | None, int]:
    """Return the sample, the exposure that the analysis is told, and the instants in each exposure."""
    rng = np.random.default_rng([seed, (GELS + NO_GELS).index(name)])
    pause = int(rng.choice([0, 5 * SEGMENT]))
    duration = STRETCHES * (SEGMENT + pause) - pause
    divergence, later_divergence = rng.uniform(1.5, 4, 2)
    first_time, later_time = np.exp(rng.uniform(np.log(0.1), np.log(2), 2))
    sample = Gelation(
        gel_time=duration * rng.uniform(0.35, 0.65),
        exponent=rng.uniform(0.3, 0.8),
        divergence=divergence,
        first_time=first_time,
        family=name if name in (*GELS, "thickening") else str(rng.choice(GELS)),
        later_divergence=later_divergence,
        later_time=later_time,
        stiffening=rng.uniform(0, 0.7),
        pause=pause,
    )
    if name == "unfinished":
        sample = replace(sample, gel_time=duration * rng.uniform(1.05, 1.5))
    if name == "already-set":
        sample = replace(sample, gel_time=duration, first_age=duration * rng.uniform(1.05, 1.3))
    is_blurred = rng.random() < 1 / 3
    is_told = rng.random() < 0.5
    return sample, (1.0 if is_blurred else 1e-6) if is_told else None, 6 if is_blurred else 1


def frames_of(sample: Gelation, substeps: int, seed: int) -> Iterator[Any]:
    microscope = Microscope(Spots(density=0.012, peak=400.0, substeps=substeps))
    return Scenario(sample, microscope, SIZE, STRETCHES * SEGMENT).movie(seed)


def result_of(name: str, seed: int) -> rt_ddm.Result:
    folder = os.environ.get("RT_DDM_SAVED_SUMS")
    path = Path(folder or "") / f"gelation-{name}-{seed}.nc"
    if folder and path.exists():
        return rt_ddm.analyze(path)
    sample, exposure, substeps = gelation_of(name, seed)
    analyzer = rt_ddm.Analyzer(segment="burst" if sample.pause else SEGMENT, fps=1, pixel_size=1, exposure=exposure)
    for number, image in enumerate(frames_of(sample, substeps, seed)):
        analyzer.push(image, number, sample.age(number))
    result = analyzer.estimate()
    if folder:
        result.save(path)
    return result


def run(name: str, seed: int) -> Floats:
    """Return the value and the bounds of the time, over the truth and less 1, and of the exponent, less the truth."""
    sample = gelation_of(name, seed)[0]
    if not (found := result_of(name, seed).summary()["gel_point"]):
        return np.full((2, 3), np.nan)
    time, exponent = (np.array(list(found[part].values())) for part in ("time", "exponent"))
    return np.array([time / sample.gel_time - 1, exponent - sample.exponent])


def figures(errors: Floats, target: float) -> list[str]:
    value, low, high = errors.T
    width = np.sqrt(np.mean((high - low) ** 2)) / 2 / (1.96 * np.sqrt(np.mean(value**2)))
    return [
        f"{np.sum(np.abs(value) < target)}",
        f"{np.sum((low <= 0) & (high >= 0))}",
        f"{np.median(high - low) / 2:.3f}",
        f"{width:.2f}",
    ]


def print_row(name: str, errors: Floats) -> None:
    told = errors[np.isfinite(errors[:, 0, 0])]
    cells = figures(told[:, 0], 0.1) + figures(told[:, 1], 0.07) if told.size and name not in NO_GELS else [""] * 8
    table_row(name, f"{len(told)} of {len(errors)}", *cells)


def main() -> None:
    options = arguments(__doc__, 12, GELS + NO_GELS)
    each = ("Hold the truth", "Median half-width", "Width")
    table_head("Sample", "Gel point told", "Time within 10%", *each, "Exponent within 0.07", *each)
    gels = []
    for name in options.scenarios:
        errors = np.array(over_seeds(run, name, options))
        print_row(name, errors)
        gels += [errors] * (name in GELS)
    if len(gels) > 1:
        print_row("all gels", np.concatenate(gels))


if __name__ == "__main__":
    main()
