"""How a back end stores one spectrum: a float32 row, sorted by ring."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.data.geometry import Geometry
from rt_ddm.errors import InputError

PADDING = 32  # modes: one warp, or two CPU vectors, so that no loop over a ring has a tail


@dataclass(frozen=True)
class Layout:
    """Ring r occupies row[2 * starts[r] : 2 * starts[r + 1]]: its real parts, then its imaginary parts."""

    starts: Ints  # (rings + 1,)
    targets: Ints  # (2, modes), where each mode's real and imaginary part go
    direction: Floats  # (2, starts[-1]), the cosine and sine of each stored mode's angle

    @classmethod
    def of(cls, geometry: Geometry, q_x: Floats, q_y: Floats) -> "Layout":
        """For modes that are sorted by ring, in any order within each."""
        counts, ring = geometry.counts, geometry.modes.ring
        starts = np.concatenate([[0], np.cumsum(-(-counts // PADDING) * PADDING)])
        within = np.arange(ring.size) - (np.cumsum(counts) - counts)[ring]
        direction = np.zeros((2, starts[-1]), np.float32)
        direction[:, starts[ring] + within] = np.array([q_x, q_y]) / np.hypot(q_x, q_y)
        return cls(starts, np.array([2 * starts[ring], starts[ring] + starts[ring + 1]]) + within, direction)

    @property
    def size(self) -> int:
        return 2 * int(self.starts[-1])


def check_fits(geometry: Geometry, slots: int, batch: int, available: int, where: str) -> None:
    """Refuse at once a history that would not fit later."""
    pixels = geometry.height * geometry.width
    modes = np.pi / 2 * geometry.rings**2 * pixels / min(geometry.height, geometry.width) ** 2
    needed = 8 * modes * slots + 16 * pixels * batch
    if needed > available:
        raise InputError(
            f"Frames of {geometry.width} x {geometry.height} px need {needed / 1e9:.1f} GB of {where} for their "
            f"history, and {available / 1e9:.1f} GB is free. Crop them with --roi or shrink them with --bin."
        )
