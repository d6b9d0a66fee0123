"""Random materials of each law: how often `--law auto` names it, and how often its parameters hold the truth.

Each seed draws the material, and whether it has blur, a given exposure, much dust and depth. A parameter that is null
counts as missed. `other` is a material with two retardation times, which no law describes.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

import saved_sums
from rt_ddm.data.arrays import Floats
from rt_ddm.sources.simulator.depth import Slice, Widefield
from rt_ddm.sources.simulator.imaging import Microscope
from rt_ddm.sources.simulator.scenarios import Scenario
from rt_ddm.sources.simulator.specimens import Spots
from study import arguments, over_seeds, table_head, table_row

NAMES = ("liquid", "power-law", "maxwell", "kelvin-voigt", "jeffreys", "other")
FRAMES = 1200
PIXEL = 0.2  # um. The fit judges the optics by it, and the simulator's depths of focus are those of such pixels.
SUBSTEPS = 6  # of an exposure that lasts the whole frame interval


@dataclass(frozen=True)
class Material:
    """Gaussian motion whose MSD, in px^2 and frames, is the sum of these parts."""

    viscous: float = 0.0  # D
    jump: float = 0.0  # the MSD of an elastic motion that is new in each frame, and holds still within it
    wells: tuple[tuple[float, float], ...] = ()  # each one's plateau and time
    power: tuple[float, float] | None = None  # the MSD at one frame, and its exponent

    drift = (0.0, 0.0)
    diffusion = None

    def msd(self, lag: Floats) -> Floats:
        of_wells = sum(-plateau * np.expm1(-lag / time) for plateau, time in self.wells)
        of_power = self.power[0] * lag ** self.power[1] if self.power else 0
        return 4 * self.viscous * lag + self.jump * (lag > 0) + of_wells + of_power

    def paths(self, start: Floats, dt: float, rng: np.random.Generator) -> Iterator[Floats]:
        if self.power:
            yield from start + self._fractional_paths(start.shape, dt, rng)
        plateau, time = np.reshape(self.wells, (-1, 2)).T[..., None, None]
        kept = np.exp(-dt / time)
        wells = rng.standard_normal((len(self.wells), *start.shape))
        centre = start
        while True:
            jump = rng.normal(0, np.sqrt(self.jump / 4), start.shape)
            for _ in range(round(1 / dt)):
                yield centre + jump + np.sum(np.sqrt(plateau / 4) * wells, axis=0)
                centre = centre + rng.normal(0, np.sqrt(2 * self.viscous * dt), start.shape)
                wells = kept * wells + np.sqrt(1 - kept**2) * rng.standard_normal(wells.shape)

    def _fractional_paths(self, shape: tuple[int, ...], dt: float, rng: np.random.Generator) -> Floats:
        """Return exact fractional Brownian paths, from their steps' covariance embedded in a circle."""
        count = round(FRAMES / dt)
        covariance = np.diff(self.msd(dt * np.abs(np.arange(-1, count + 2))), 2) / 4
        spectrum = fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real.clip(0)
        white = rng.standard_normal((shape[0], 4 * count), np.float32).view(np.complex64)
        steps = fft.fft(white * np.sqrt(spectrum).astype(np.float32), norm="ortho")[:, :count].T
        return np.cumsum(np.stack([steps.real, steps.imag], axis=-1), axis=0, dtype=float)


def draw_material(name: str, rng: np.random.Generator) -> tuple[Material, dict[str, float]]:
    """Return a material whose features lie within the lags, and its true parameters."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    if name == "liquid":
        diffusion = between(0.03, 1)
        return Material(diffusion), {"diffusion": diffusion}
    if name == "power-law":
        first = between(0.3, 3)
        exponent = rng.uniform(0.3, 0.8)
        return Material(power=(first, exponent)), {"exponent": exponent, "prefactor": first}
    plateau = between(0.3, 8) if name == "kelvin-voigt" else between(0.5, 4)
    if name == "maxwell":
        time = between(3, 40)
        diffusion = plateau / time / 4
        return Material(diffusion, jump=plateau), {"plateau": plateau, "time": time, "diffusion": diffusion}
    if name == "kelvin-voigt":
        time = between(1.5, 20)
        return Material(wells=((plateau, time),)), {"plateau": plateau, "time": time}
    time = between(1, 4)
    if name == "jeffreys":
        diffusion = plateau / (time * between(5, 25)) / 4
        return Material(diffusion, wells=((plateau, time),)), {"plateau": plateau, "time": time, "diffusion": diffusion}
    return Material(jump=plateau, wells=((plateau * between(1, 3), 4 * time),)), {}


def measure(name: str, seed: int, **options: Any) -> tuple[Any, dict[str, float]]:
    """Return the result of this seed's sample and the true parameters, in um and with a frame as 1 s."""
    rng = np.random.default_rng([NAMES.index(name), seed])
    material, truth = draw_material(name, rng)
    is_blurred, is_exposure_given, is_dusty = rng.random(3) < 0.5
    depth = (None, None, Slice(), Widefield())[rng.integers(4)]
    spots = Spots(density=0.015 if depth else 0.006, peak=300.0, substeps=SUBSTEPS if is_blurred else 1, depth=depth)
    scenario = Scenario(material, Microscope(spots, dust=4.0 if is_dusty else 1.0), frames=FRAMES)
    exposure = (1.0 if is_blurred else 1e-6) if is_exposure_given else None
    options = {"pixel_size": PIXEL, "frame_interval": 1, "exposure": exposure} | options
    truth = {key: value * (1 if key in ("time", "exponent") else PIXEL**2) for key, value in truth.items()}
    return saved_sums.analyze(f"law-{name}-{seed}", partial(scenario.movie, seed), **options), truth


def run(name: str, seed: int) -> tuple[str | None, dict[str, list[float]]]:
    """Return the law that is named, and each parameter's value and bounds over the truth where it is the true law."""
    result, truth = measure(name, seed, law="auto")
    law = result.summary()["law"]
    found = law["parameters"] if law["name"] == name else {}
    return law["name"], {
        key: [bound / true for bound in found[key].values()] if found.get(key) else [np.nan] * 3
        for key, true in truth.items()
    }


def main() -> None:
    options = arguments(__doc__, 20, NAMES)
    table_head("Law", "Named", "Parameter", "Holds, where the law is named", "Median error", "Median half-width")
    for name in options.scenarios:
        names, ratios = zip(*over_seeds(run, name, options), strict=True)
        named = ", ".join(f"{law or 'none'} {count}" for law, count in Counter(names).most_common())
        right = [one for law, one in zip(names, ratios, strict=True) if law == name]
        if not right:
            table_row(f"`{name}`", named, "", "", "", "")
        for row, key in enumerate(right[0] if right else ()):
            value, low, high = np.array([one[key] for one in right]).T
            table_row(
                *((f"`{name}`", named) if row == 0 else ("", "")),
                f"`{key}`",
                f"{np.count_nonzero((low <= 1) & (high >= 1))} of {value.size}",
                f"{np.nanmedian(value) - 1:+.1%}",
                f"{np.nanmedian(high - low) / 2:.1%}",
            )


if __name__ == "__main__":
    main()
