"""How positions become pixels: the paper's ideal image, and a microscope's."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter

from rt_ddm.data.arrays import Floats, Pixels
from rt_ddm.sources.simulator.motion import Motion
from rt_ddm.sources.simulator.specimens import Speckle, Spots, draw_spots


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
            draw_spots(image, positions, np.full(self.particles, self.spot), np.full(self.particles, 255.0))
            yield image


@dataclass(frozen=True)
class Microscope:
    """A sample seen through dust and shading, with shot and read noise, and integer pixels."""

    specimen: Spots | Speckle = field(default_factory=Spots)
    bleaching: float = 0.0  # the light falls as exp(-bleaching * frame)
    flicker: float = 0.0  # relative standard deviation of the lamp
    row_noise: float = 0.0  # counts
    noise_blur: float = 0.0  # the camera smooths its image over this many px

    READ_NOISE = 3.0  # counts
    OFFSET = 100.0  # counts

    def frames(self, motion: Motion, size: int, rng: np.random.Generator) -> Iterator[Pixels]:
        exposures = self.specimen.light(motion, size, rng)
        transmission = _dust_and_shading(size, rng)
        for frame, light in enumerate(exposures):
            lamp = np.exp(-self.bleaching * frame) * (1 + self.flicker * rng.standard_normal())
            yield self._detect(light * transmission * np.float32(lamp), rng)

    def _detect(self, light: Floats, rng: np.random.Generator) -> Pixels:
        """The background is bright, so Poisson noise is drawn in its normal limit, at a fifth of the cost."""
        counts = light + np.sqrt(light + self.READ_NOISE**2) * rng.standard_normal(light.shape, np.float32)
        if self.row_noise:
            counts += rng.normal(0, self.row_noise, (len(counts), 1))
        if self.noise_blur:
            counts = gaussian_filter(counts, self.noise_blur)
        return np.rint(np.maximum(counts + self.OFFSET, 0)).astype(np.uint16)


def _dust_and_shading(size: int, rng: np.random.Generator) -> Floats:
    """The share of light that reaches each pixel. The dust is on the sensor, so it dims particles too."""
    shadow, specks = np.zeros((size, size), np.float32), max(size**2 // 5000, 1)
    for width in (1.5, 3.0, 6.0):
        draw_spots(shadow, rng.uniform(0, size, (specks, 2)), np.full(specks, width), np.full(specks, 0.3))
    y, x = np.ogrid[:size, :size]
    centre = rng.uniform(0.3, 0.7, 2) * size
    return np.exp(-shadow - 0.6 * ((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / size**2).astype(np.float32)
