"""Merges fine rings into bands, and undoes the leakage between them that the window causes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.data.geometry import Geometry

# A band spans at most this fraction of its q. That keeps a refit quick at any frame size, and biases
# q^2 by under 0.3% even where the amplitude falls as q^-10.
BAND_WIDTH = 1 / 24


@dataclass(frozen=True)
class Bands:
    q: Floats  # (bands,), root mean square, rad/px
    modes: Ints  # (bands,)
    first_ring: Ints  # (bands,), counted from 0
    unmix: Floats  # (bands, rings): ring sums to the mean per mode that an unbounded field would give
    unmix_flow: Floats  # (2, inner bands, directional rings): the same for the parts in cos a and sin a


@lru_cache(maxsize=8)
def bands_of(geometry: Geometry) -> Bands:
    """Return the bands for one frame shape, with the matrices that take ring sums to them."""
    edges = [0]
    while edges[-1] < geometry.rings:
        edges.append(min(edges[-1] + max(1, int(BAND_WIDTH * (edges[-1] + 1))), geometry.rings))
    band_of_ring = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    merge = (band_of_ring == np.arange(len(edges) - 1)[:, None]).astype(float)
    modes = merge @ geometry.counts
    inner = int(np.searchsorted(edges[1:], geometry.directional_rings, side="right"))
    inner_merge = merge[:inner, : geometry.directional_rings]
    return Bands(
        q=np.sqrt(merge @ (geometry.counts * geometry.q**2) / modes),
        modes=modes.astype(np.int64),
        first_ring=np.array(edges[:-1]),
        unmix=np.linalg.solve(_mixing(geometry, band_of_ring), merge),
        unmix_flow=np.array(
            [np.linalg.solve(_mixing(geometry, band_of_ring, odd)[:inner, :inner], inner_merge) for odd in "xy"]
        ),
    )


def _mixing(geometry: Geometry, band_of_ring: Ints, odd: str = "") -> Floats:
    """Return K[r, s], which is what band r sums to, when every mode of band s has unit power before the window.

    With `odd` = "x" or "y", both the power and the sum carry the cosine of the angle to that axis.
    One quadrant is enough, since the other three mirror it.
    """
    q_y = 2 * np.pi * np.fft.rfftfreq(geometry.height)[:, None]
    q_x = 2 * np.pi * np.fft.rfftfreq(geometry.width)[None, :]
    ring = geometry.ring_number(q_y, q_x) - 1
    # Power outside the kept rings is taken to equal that of the nearest one.
    band = band_of_ring[np.clip(ring, 0, geometry.rings - 1)]
    angular = np.ones(band.shape)
    if odd:
        angular = (q_x if odd == "x" else q_y) / np.maximum(np.hypot(q_y, q_x), 1e-12)
    summed = 2 * angular * ((q_y > 0) & (q_x > 0) & (ring < geometry.rings))
    leak_y = _leakage(geometry.taper(geometry.height), odd=odd == "y", mean_removed=False)
    leak_x = _leakage(geometry.taper(geometry.width), odd=odd == "x", mean_removed=True)

    count = int(band_of_ring[-1]) + 1
    mixing = np.empty((count, count))
    for source in range(count):
        y, x = np.nonzero(band == source)
        power = csr_array((angular[y, x].astype(np.float32), (y, x)))
        leaked = leak_y[:, : power.shape[0]] @ (power @ leak_x[:, : power.shape[1]].T)
        mixing[:, source] = np.bincount(band.ravel(), (leaked * summed).ravel(), count)
    return mixing


def _leakage(taper: Floats, *, odd: bool, mean_removed: bool) -> Floats:
    """Return [k, j], the power that frequencies +j and -j put at frequency k along one axis, for k, j >= 0."""
    spectrum = np.fft.fft(taper) / taper.size
    k = np.arange(taper.size // 2 + 1)[:, None]
    j = k.T

    def power(j: Ints) -> Floats:
        lost = spectrum[k] * spectrum[-j] / spectrum[0] if mean_removed else 0
        return np.abs(spectrum[(k - j) % taper.size] - lost) ** 2

    has_mirror = (j > 0) & (2 * j < taper.size)
    return (power(j) + (-1 if odd else 1) * has_mirror * power(-j)).astype(np.float32)
