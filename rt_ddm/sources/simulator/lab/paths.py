"""Where each sphere is during each exposure, and the MSD that a camera sees of that."""

from collections.abc import Iterator

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.sources.simulator.lab.camera import Camera
from rt_ddm.sources.simulator.lab.sample import Material, Sample

INSTANTS = 4  # at which each exposure is sampled


def instants(exposure: float) -> Floats:
    """Return the times in s that stand in for one exposure, from the first.

    Two of them are on average a third of the exposure apart, as are two moments of a continuous exposure. So they
    take the same amount, 4 D exposure / 3, off a liquid's MSD.
    """
    spacing = exposure * INSTANTS / (INSTANTS**2 - 1)
    return spacing * np.arange(INSTANTS)


def exposed_msd(material: Material, exposure: float, lag_time: Floats) -> Floats:
    """Return the MSD in um^2 between a sphere's mean positions in two exposures, without the drift."""
    offsets = np.subtract.outer(instants(exposure), instants(exposure)).ravel()
    between_exposures = material.msd(np.add.outer(lag_time, offsets)).mean(axis=-1)
    within_one = material.msd(np.abs(offsets)).mean()
    return between_exposures - within_one


class Spheres:
    """The spheres over an area (x, y) in um. Their sizes set their brightness and their mobility."""

    def __init__(self, sample: Sample, area: Floats, rng: np.random.Generator) -> None:
        self._sample = sample
        self._rng = rng
        count = max(round((sample.density or 0) * area.prod()), 1)
        sizes = rng.lognormal(0, sample.size_spread, count)
        self.brightness = sizes**3
        self.is_free = np.arange(count) >= int(sample.stuck * count)
        # Mobility goes as 1 / radius. DDM weights each sphere by its power, and that mean is the material's.
        mobility = self.is_free / sizes
        self._mobility = mobility / np.average(mobility, weights=self.is_free * self.brightness**2)
        self._start = rng.uniform(0, [*area, sample.depth], (count, 3))
        self._start[~self.is_free, 2] = 0

    def exposures(self, camera: Camera) -> Iterator[Floats]:
        """Yield positions (instants, spheres, 3) in um, as x, y and the height over the lower wall, without end."""
        times = instants(camera.exposure)
        waits = np.diff(times, prepend=times[-1] - camera.frame_interval)
        material = self._sample.material
        relaxation_times = np.reshape(material.relaxation_times, (-1, 1, 1))
        well_widths = np.sqrt(np.reshape(material.variances, (-1, 1, 1)))
        scale = np.sqrt(self._mobility)[:, None]
        velocity = np.outer(self.is_free, [*self._sample.drift, 0])

        centres = self._start.copy()
        in_wells = well_widths * self._rng.standard_normal((len(well_widths), *centres.shape))
        while True:
            positions = np.empty((INSTANTS, *centres.shape))
            for instant, wait in enumerate(waits):
                step = np.sqrt(2 * material.diffusion * wait) * self._rng.standard_normal(centres.shape)
                centres += scale * step + velocity * wait
                kept = np.exp(-wait / relaxation_times)
                in_wells *= kept
                in_wells += well_widths * np.sqrt(1 - kept**2) * self._rng.standard_normal(in_wells.shape)
                positions[instant] = centres + scale * in_wells.sum(axis=0)
            positions[..., 2] = _reflected(positions[..., 2], self._sample.depth)
            yield positions


def _reflected(height: Floats, depth: float) -> Floats:
    """Return where a free path is after its reflections at the walls, which lie at 0 and at `depth`."""
    return depth - np.abs(height % (2 * depth) - depth)
