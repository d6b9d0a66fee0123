"""How positions become pixels: the paper's ideal image, and a microscope's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from scipy.ndimage import gaussian_filter

from rt_ddm.data.arrays import Floats, Pixels, compiled
from rt_ddm.sources.simulator.motion import Motion

SPOT_REACH = 4.5  # spots are drawn out to this many standard deviations


@dataclass(frozen=True)
class IdealImaging:
    """Gaussian spots of peak 255 on uniform noise in [-10, 10], so B = 66.7. Particles leave for good."""

    particles: int = 50
    spot: float = 2.0  # standard deviation, px
    release: float = 1.0  # side of the central square that the particles start in, over the frame's

    def frames(self, motion: Motion, size: int, rng: np.random.Generator) -> Iterator[Pixels]:
        start = size * (0.5 + self.release * rng.uniform(-0.5, 0.5, (self.particles, 2)))
        for positions in motion.paths(start, 1.0, rng):
            image = rng.random((size, size), np.float32)
            image *= 20
            image -= 10
            draw_spots(image, positions, self.spot, 255.0)
            yield image


@dataclass(frozen=True)
class Microscope:
    """A field cut from a larger sample, with dust, shading, shot and read noise, and integer pixels."""

    density: float = 0.006  # particles per px^2
    spot: float = 1.8  # standard deviation, px
    peak: float = 200.0  # photons
    substeps: int = 1  # more than one spreads the exposure over the whole frame interval
    bleaching: float = 0.0  # the light falls as exp(-bleaching * frame)
    flicker: float = 0.0  # relative standard deviation of the lamp
    row_noise: float = 0.0  # counts
    noise_blur: float = 0.0  # the camera smooths its image over this many px

    # With this much background, Poisson noise is drawn in its normal limit, at a fifth of the cost.
    BACKGROUND = 300.0  # photons
    READ_NOISE = 3.0  # counts
    OFFSET = 100.0  # counts
    MARGIN = 64  # px of sample on each side of the field

    def frames(self, motion: Motion, size: int, rng: np.random.Generator) -> Iterator[Pixels]:
        box = size + 2 * self.MARGIN
        start = rng.uniform(0, box, (round(self.density * box**2), 2))
        paths = motion.paths(start, 1 / self.substeps, rng)
        transmission = _dust_and_shading(size, rng)
        for frame in count():
            light = np.full((size, size), self.BACKGROUND, np.float32)
            for positions in islice(paths, self.substeps):
                draw_spots(light, positions % box - self.MARGIN, self.spot, self.peak / self.substeps)
            lamp = np.exp(-self.bleaching * frame) * (1 + self.flicker * rng.standard_normal())
            yield self._detect(light * transmission * np.float32(lamp), rng)

    def _detect(self, light: Floats, rng: np.random.Generator) -> Pixels:
        counts = light + np.sqrt(light + self.READ_NOISE**2) * rng.standard_normal(light.shape, np.float32)
        if self.row_noise:
            counts += rng.normal(0, self.row_noise, (len(counts), 1))
        if self.noise_blur:
            counts = gaussian_filter(counts, self.noise_blur)
        return np.rint(np.maximum(counts + self.OFFSET, 0)).astype(np.uint16)


def _dust_and_shading(size: int, rng: np.random.Generator) -> Floats:
    """The share of light that reaches each pixel. The dust is on the sensor, so it dims particles too."""
    shadow = np.zeros((size, size), np.float32)
    for width in (1.5, 3.0, 6.0):
        draw_spots(shadow, rng.uniform(0, size, (max(size**2 // 5000, 1), 2)), width, 0.3)
    y, x = np.ogrid[:size, :size]
    centre = rng.uniform(0.3, 0.7, 2) * size
    return np.exp(-shadow - 0.6 * ((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / size**2).astype(np.float32)


@compiled
def draw_spots(image: Floats, positions: Floats, width: float, peak: float) -> None:
    """Add a Gaussian spot at each (x, y)."""
    reach = int(SPOT_REACH * width) + 1
    profile = np.empty(2 * reach + 1, np.float32)
    for i in range(positions.shape[0]):
        x, y = positions[i, 0], positions[i, 1]
        left, right = max(round(x) - reach, 0), min(round(x) + reach + 1, image.shape[1])
        top, bottom = max(round(y) - reach, 0), min(round(y) + reach + 1, image.shape[0])
        if left >= right or top >= bottom:
            continue
        for column in range(left, right):
            profile[column - left] = np.exp(-0.5 * ((column - x) / width) ** 2)
        for row in range(top, bottom):
            height = np.float32(peak * np.exp(-0.5 * ((row - y) / width) ** 2))
            line = image[row, left:right]
            for column in range(line.size):
                line[column] += height * profile[column]
