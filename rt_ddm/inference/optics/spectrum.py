"""What the shape of the amplitude A(q) says about the sample's depth and the kind of imaging.

Particles in one plane give a bell, which is close to a Gaussian. In incoherent light, those out of focus add a halo
that goes as 1 / q. In transmitted light they add fringes, or in a very deep cell the same halo.
"""

from enum import Enum, auto

import numpy as np

from rt_ddm.data.arrays import Floats

BEST_BAND = 0.05  # no band's A counts as better than this, relatively
BRIGHT_PART = 3.0  # in log A, below its top. Further down, the shape is that of the aperture's or the particle's edge.
HALO_POWER = 0.5  # halfway between a flat sample's and a deep one's
BELL_MISFIT = 0.05  # in log A, beyond chance
BY_CHANCE = 1.5  # times the misfit that the errors of A give on average


class Spectrum(Enum):
    FLAT = auto()
    HALO = auto()
    FRINGES = auto()
    SLICE = auto()  # a bell, whose particles are seen to leave the focus


def spectrum_of(q: Floats, amplitude: Floats, variance: Floats) -> Spectrum:
    """Return the kind of this A(q). `variance` is that of log A."""
    level = np.log(amplitude)
    root = (variance + BEST_BAND**2) ** -0.5 * (level > np.sort(level)[-3] - BRIGHT_PART)
    design = np.column_stack([np.ones(q.size), q**2, -np.log(q)]) * root[:, None]
    halo_power = np.linalg.lstsq(design, level * root)[0][2]
    bell = design[:, :2] @ np.linalg.lstsq(design[:, :2], level * root)[0]
    misfit = np.sum((level * root - bell) ** 2) - BY_CHANCE * root**2 @ variance
    if halo_power > HALO_POWER:
        return Spectrum.HALO
    return Spectrum.FRINGES if misfit > BELL_MISFIT**2 * root @ root else Spectrum.FLAT
