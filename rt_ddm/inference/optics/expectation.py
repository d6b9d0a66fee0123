"""The <qz^2> to expect at each q, and its doubts, from what was given and from the spectrum.

With the aperture and the kind of imaging, it is the ideal microscope's. Without them the part in q^2 is a doubt to one
side, up to that of the highest aperture that the pixel size suggests. Transmitted light's part in q^4 is then fitted.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.optics import Optics
from rt_ddm.inference.numerics.budget import Source
from rt_ddm.inference.optics.microscope import WAVELENGTHS, usual_microscope, variants
from rt_ddm.inference.optics.spectrum import Spectrum
from rt_ddm.inference.optics.transfer import AxialSpread

APERTURE = Source("aperture", "the unknown aperture", "give --aperture and --imaging")
IMAGING = Source("imaging", "the unknown kind of imaging", "give --imaging")
PINHOLE = Source("pinhole", "the confocal's pinhole", "use a lower numerical aperture")
DEPTH = Source("depth", "a sample that looks flat and may not be", "leave out --aperture if it is flat")

# The share of the ideal <qz^2> that a real microscope has, and its standard deviation. A pupil may dim towards its rim,
# and transmitted light reaches the ideal only in a deep cell.
SHARES = {
    "fluorescence": (1.0, 0.1),
    "dark-field": (1.0, 0.15),
    "confocal": (0.4, 0.05),
    "bright-field": (1.0, 0.3),
    "phase-contrast": (1.0, 0.3),
}
# A narrow pinhole makes qz alike at all q. A wide one leaves the spread of qz under the transfer function, and not
# under its square, which is about two thirds as much.
PINHOLE_SHARES = (0.0, 0.75)
NARROW_CONDENSER = 0.01  # which leaves only the part in q^4


@dataclass(frozen=True)
class SetUp:
    """What is known of the microscope."""

    optics: Optics = field(default_factory=Optics)
    pixel_size: float | None = None  # um, of an analysed pixel
    camera_pixel: float | None = None  # um, in the sample, before any binning

    @property
    def is_known(self) -> bool:
        return bool(self.optics.aperture and self.optics.imaging)

    @property
    def tells_something(self) -> bool:
        return bool(self.optics.aperture or self.pixel_size)

    @property
    def highest_aperture(self) -> float:
        """As given, or else the one whose Abbe limit is one pixel. Few labs sample their image more coarsely."""
        if self.optics.aperture or not self.camera_pixel:
            return self.optics.aperture or 0.0
        return (self.optics.wavelength or WAVELENGTHS[0]) / (2 * self.camera_pixel)


NOTHING_KNOWN = SetUp()


@dataclass(frozen=True)
class Expectation:
    """In rad/px."""

    ideal: AxialSpread
    share: float  # of the ideal <qz^2>
    share_spread: float  # its standard deviation; 0 where the model has none of it
    others: list[tuple[Source, Floats]]  # how much more <qz^2> each other possible microscope has, and what is unknown


def expectation(set_up: SetUp, spectrum: Spectrum | None, q: Floats) -> Expectation:
    """Return what to expect at these q. Before the spectrum is known, only given optics count."""
    return _expectation(set_up, spectrum, q.tobytes())


@lru_cache(maxsize=16)
def _expectation(set_up: SetUp, spectrum: Spectrum | None, q: bytes) -> Expectation:
    return (_where_known if set_up.is_known else _where_unknown)(set_up, spectrum, np.frombuffer(q))


def _where_known(set_up: SetUp, spectrum: Spectrum | None, q: Floats) -> Expectation:
    usual = usual_microscope(set_up.optics, set_up.pixel_size)
    ideal = usual.axial_spread(q)
    share, spread = SHARES[usual.imaging]
    if spectrum is Spectrum.FLAT and not usual.is_transmitted:
        return Expectation(ideal, 0.0, 0.0, [(DEPTH, share * ideal.mean)])
    possible = variants(set_up.optics, set_up.pixel_size)
    others: list[tuple[Source, Floats]] = [
        (unknown, share * (one.axial_spread(q).mean - ideal.mean)) for unknown, one in possible
    ]
    if usual.imaging == "confocal":
        others += [(PINHOLE, (end - share) * ideal.mean) for end in PINHOLE_SHARES]
    return Expectation(ideal, share, spread, others)


def _where_unknown(set_up: SetUp, spectrum: Spectrum | None, q: Floats) -> Expectation:
    widest = replace(set_up.optics, aperture=set_up.highest_aperture)
    narrow = replace(widest, imaging="bright-field", condenser=NARROW_CONDENSER)
    in_q4 = usual_microscope(narrow, set_up.pixel_size).axial_spread(q)
    if spectrum in (None, Spectrum.FLAT):
        return Expectation(in_q4, 0.0, 0.0, [])
    likely = "bright-field" if spectrum is Spectrum.FRINGES else "fluorescence"
    widest = replace(widest, imaging=widest.imaging or likely)
    usual = usual_microscope(widest, set_up.pixel_size)
    possible = [usual, *(one for _, one in variants(widest, set_up.pixel_size))]
    most = np.max([one.axial_spread(q).mean for one in possible], axis=0)
    more = np.maximum(most - in_q4.mean, 0) if usual.is_transmitted else most
    may_be_transmitted = usual.is_transmitted or (spectrum is Spectrum.HALO and not set_up.optics.imaging)
    unknown = IMAGING if set_up.optics.aperture else APERTURE
    return Expectation(in_q4, 0.0, 1.0 if may_be_transmitted else 0.0, [(unknown, more)])
