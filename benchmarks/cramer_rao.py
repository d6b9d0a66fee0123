"""The least scatter that any unbiased estimate of D can have on a Gaussian field, by Whittle's likelihood.

Each mode is independent, with the spectrum S(w) = a (1 - r^2) / |1 - r exp(i w)|^2 + b, where r = exp(-D (q^2 + qz^2)).
D, qz^2, b and each ring's a are unknown. The exposure is known to be short, and there is no dust and no taper.
"""

import numpy as np

from rt_ddm.data.geometry import Geometry
from rt_ddm.sources.simulator.imaging import Microscope
from rt_ddm.sources.simulator.scenarios import Scenario
from rt_ddm.sources.simulator.specimens import BACKGROUND, Speckle

TRANSMISSION = 0.9  # the mean that the simulator's shading leaves


def least_variance(scenario: Scenario, frames: int, seed: int) -> float:
    """Of D over the truth, for one draw of the optics."""
    imaging, diffusion = scenario.imaging, scenario.motion.diffusion
    geometry = Geometry.of((scenario.size,) * 2, "none")
    assert isinstance(imaging, Microscope) and isinstance(imaging.specimen, Speckle) and diffusion
    square = (2 * np.pi) ** 2 * (np.fft.fftfreq(scenario.size)[:, None] ** 2 + np.fft.rfftfreq(scenario.size) ** 2)
    q_z, _, transfer = imaging.specimen.optics(square, np.random.default_rng(seed))
    power = 2 * (TRANSMISSION * transfer.ravel()[geometry.modes.position]) ** 2
    amplitude = np.bincount(geometry.modes.ring, power) / geometry.counts
    noise = TRANSMISSION * BACKGROUND + imaging.READ_NOISE**2

    rate = diffusion * (geometry.q[:, None] ** 2 + q_z**2)
    kept, cos = np.exp(-rate), np.cos(np.pi * (np.arange(2000) + 0.5) / 2000)
    denominator = 1 - 2 * kept * cos + kept**2
    signal = amplitude[:, None] * (1 - kept**2) / denominator
    by_rate = signal * kept * (2 * kept / (1 - kept**2) + 2 * (kept - cos) / denominator)
    # Of log S: by log D, qz^2, b, and the ring's own a.
    slopes = np.array([by_rate * rate, by_rate * diffusion, np.ones(signal.shape), signal / amplitude[:, None]])
    slopes /= signal + noise
    information = frames * geometry.counts[:, None, None] * np.einsum("irw,jrw->rij", slopes, slopes) / cos.size
    shared = information[:, :3, :3] - information[:, :3, 3:] * information[:, 3:, :3] / information[:, 3:, 3:]
    return float(np.linalg.inv(shared.sum(axis=0))[0, 0])
