"""Two-dimensional Fourier transforms of round images, which are Hankel transforms of their radial profiles.

The profile runs along the last axis. Radii and wave numbers may be unevenly spaced, in any one unit of length.
"""

import numpy as np
from scipy.special import j0, j1

from rt_ddm.data.arrays import Floats


def to_spectrum(profile: Floats, radii: Floats, q: Floats) -> Floats:
    """Return 2 pi times the integral of profile(r) J0(q r) r dr, at each q."""
    return (profile * _ring_areas(radii)) @ j0(np.outer(radii, q))


def to_profile(spectrum: Floats, q: Floats, radii: Floats) -> Floats:
    """Return the integral of spectrum(q) J0(q r) q dq over 2 pi, at each radius."""
    return to_spectrum(spectrum, q, radii) / (2 * np.pi) ** 2


def disc_spectrum(q: Floats, radius: float) -> Floats:
    """Return the Fourier transform of a uniform disc, 2 J1(q radius) / (q radius), which is 1 at q = 0."""
    phase = np.maximum(q * radius, 1e-9)
    return 2 * j1(phase) / phase


def fade_out(x: Floats, start: float, end: float) -> Floats:
    """Return a window that falls smoothly from 1 at `start` to 0 at `end`."""
    progress = np.clip((x - start) / (end - start), 0, 1)
    return (1 + np.cos(np.pi * progress)) / 2


def _ring_areas(radii: Floats) -> Floats:
    """Return the trapezoid rule's weights for radii from 0, with Euler and Maclaurin's correction at the centre."""
    areas = 2 * np.pi * radii * np.gradient(radii)
    areas[0] = np.pi * radii[1] ** 2 / 6
    return areas
