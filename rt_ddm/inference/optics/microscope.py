"""A microscope with every value filled in, and the range of each value that was not given."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.optics import Optics
from rt_ddm.inference.numerics.budget import Source
from rt_ddm.inference.optics.transfer import MIRROR, AxialSpread, axial_spread

WAVELENGTH = Source("wavelength", "the unknown wavelength", "give --wavelength")
REFRACTIVE_INDEX = Source("refractive_index", "the sample's unknown refractive index", "give --refractive-index")
CONDENSER = Source("condenser", "the condenser's unknown aperture", "give --condenser")
PIXEL_SIZE = Source("pixel_size", "the unknown pixel size", "give --pixel-size")

# The usual value, and the two ends of the range that holds some 95% of labs.
WAVELENGTHS = (0.55, 0.45, 0.68)  # um
REFRACTIVE_INDICES = (1.33, 1.33, 1.42)  # from water to 60% glycerol
CONDENSERS = (0.2, 0.05, 0.45)  # Clear particles lose their contrast under a wider one.
PIXELS = (0.3, 0.15, 0.7)  # in units of wavelength / aperture, where Abbe's limit is 1/2
WIDEST_CONDENSER = 0.7  # of the objective's aperture


@dataclass(frozen=True)
class Microscope:
    imaging: str
    aperture: float
    condenser: float
    wavelength: float  # um
    refractive_index: float
    pixel_size: float  # um, of an analysed pixel

    @property
    def is_transmitted(self) -> bool:
        """Whether the image is the interference of scattered light with the lamp's. Any other is incoherent."""
        return self.imaging in MIRROR

    def axial_spread(self, q: Floats) -> AxialSpread:
        """Return the distribution of qz^2 at these q, all in rad/px."""
        index = self.refractive_index
        light = 2 * np.pi * index * self.pixel_size / self.wavelength  # its wave number, in rad/px
        source = self.condenser if self.is_transmitted else self.aperture
        spread = axial_spread(q / light, self.aperture / index, source / index, MIRROR.get(self.imaging, 0.0))
        return AxialSpread(spread.mean * light**2, spread.shape)


def usual_microscope(known: Optics, pixel_size: float | None) -> Microscope:
    """Return the microscope with the usual value wherever none is known. The aperture and the imaging must be."""
    assert known.aperture and known.imaging
    wavelength = known.wavelength or WAVELENGTHS[0]
    return Microscope(
        known.imaging,
        known.aperture,
        known.condenser or min(CONDENSERS[0], WIDEST_CONDENSER * known.aperture),
        wavelength,
        known.refractive_index or REFRACTIVE_INDICES[0],
        pixel_size or PIXELS[0] * wavelength / known.aperture,
    )


def variants(known: Optics, pixel_size: float | None) -> list[tuple[Source, Microscope]]:
    """Return the usual microscope with each unknown value in turn at either end of its range."""
    usual = usual_microscope(known, pixel_size)
    found = []
    if not pixel_size:  # This range stands for the wavelength's too, since only their ratio matters.
        found += [(PIXEL_SIZE, replace(usual, pixel_size=usual.pixel_size * end / PIXELS[0])) for end in PIXELS[1:]]
    elif not known.wavelength:
        found += [(WAVELENGTH, replace(usual, wavelength=end)) for end in WAVELENGTHS[1:]]
    if not known.refractive_index:
        found += [(REFRACTIVE_INDEX, replace(usual, refractive_index=REFRACTIVE_INDICES[2]))]
    if usual.is_transmitted and not known.condenser:
        ends = (min(end, WIDEST_CONDENSER * usual.aperture) for end in CONDENSERS[1:])
        found += [(CONDENSER, replace(usual, condenser=end)) for end in ends]
    return found
