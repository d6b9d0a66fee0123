"""The three-dimensional transfer function of a microscope, and the axial wave numbers that it passes at each q.

A ray k1 of the illumination and a ray k2 that the objective takes in make the image of the sample's wave
(q, qz) = k2 - k1. In incoherent light both are the objective's. All such pairs lie on an arc of one circle, and the
transfer function C(q, qz) is their sum. This is scalar diffraction by a weak object at any aperture, with an even
pupil. Wave numbers are in units of the light's in the sample, 2 pi n / wavelength.
"""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats

NODES = (np.arange(48)[:, None] + 0.5) / 48  # across the range of qz
STEEPEST = 0.95  # the sine of the steepest ray that counts. An oil objective takes in no more from a watery sample.
# The image holds C(q, qz) and its mirror image C(q, -qz), which add for an absorbing object and cancel for a clear one.
# Clear particles also scatter light away, which looks like some absorption. A phase plate turns the one into the other.
MIRROR = {"bright-field": -0.75, "phase-contrast": 1.0}


@dataclass(frozen=True)
class AxialSpread:
    """The distribution of qz^2 over the image's power, at each q."""

    mean: Floats
    shape: Floats  # its variance over 2 mean^2: 0 for one fixed qz, and 1 for a Gaussian


def transfer(q: Floats, q_z: Floats, objective: float, source: float) -> Floats:
    """Return C(q, qz), up to a factor. `objective` and `source` are the sines of the two cones' half-angles."""
    length = np.hypot(q, q_z)
    # On the circle, the two rays' mean height is `reach` cos(angle). Each ray must stay high enough to be in its cone.
    reach = np.sqrt(np.maximum(1 - length**2 / 4, 1e-12)) * q / length
    lowest = np.maximum(np.sqrt(1 - objective**2) + q_z / 2, np.sqrt(1 - source**2) - q_z / 2)
    arc = np.arccos(np.minimum(lowest / reach, 1))
    # An even pupil weighs each pair by the product of its rays' heights.
    return (reach**2 * (arc + np.sin(2 * arc) / 2) / 2 - q_z**2 * arc / 4) / length


def axial_spread(q: Floats, objective: float, source: float, mirror: float = 0.0) -> AxialSpread:
    """Return the moments of qz^2 over the squared transfer function, in a deep sample.

    Beyond the cut-off, where a true image has no power, they stay as they are just below it.
    """
    objective = min(objective, STEEPEST)
    source = min(source, objective)
    q = np.minimum(q, 0.98 * (objective + source))

    def q_z_of(ray: Floats | float) -> Floats:
        """Return the qz of the pair in the plane of q whose first ray has this sine."""
        return np.sqrt(1 - np.square(ray)) - np.sqrt(1 - (ray + q) ** 2)

    low = q_z_of(-source)
    high = q_z_of(np.minimum(source, objective - q))
    q_z = low + (high - low) * NODES
    direct = transfer(q, q_z, objective, source)
    power = direct * (direct + mirror * transfer(q, -q_z, objective, source))
    mean = np.average(q_z**2, axis=0, weights=power)
    shape = (np.average(q_z**4, axis=0, weights=power) / mean**2 - 1) / 2
    return AxialSpread(mean, np.maximum(shape, 1e-3))
