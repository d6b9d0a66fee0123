"""Motion along the optical axis, which decorrelates the image by the same factor at every q:

    g = (1 + qz^2 MSD / (4 k))^-k,   k >= 1/2.

A Gaussian slice of width w has k = 1/2 and qz^2 = 1 / (2 w^2). One fixed axial wave number is the limit of large k.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from rt_ddm.data.arrays import Floats

# Optics resolve less along their axis than across it, so qz^2 is expected within this share of the image's mean q^2.
EXPECTED_SHARE = 0.15
SHAPE_SPREAD = 1.5  # of the logit of 1 / 2k, which leaves k anywhere from 0.53 to 10


@dataclass(frozen=True)
class AxialFactor:
    """g and its derivatives at each lag."""

    msd: Floats  # (lags,), px^2
    q_z_squared: float  # (rad/px)^2
    shape: float  # the logit of 1 / 2k

    @cached_property
    def _stretch(self) -> Floats:
        """qz^2 MSD / (4 k), kept above zero."""
        return np.maximum(2 * expit(self.shape) * self.q_z_squared * self.msd / 4, 1e-12)

    @cached_property
    def exponent(self) -> Floats:
        """-log g."""
        return self.q_z_squared * self.msd / 4 * np.log1p(self._stretch) / self._stretch

    @cached_property
    def by_q_z_squared(self) -> Floats:
        """The derivative of `exponent`."""
        return self.msd / 4 / (1 + self._stretch)

    @cached_property
    def by_log_msd(self) -> Floats:
        return self.q_z_squared * self.by_q_z_squared

    @cached_property
    def by_shape(self) -> Floats:
        return (self.by_log_msd - self.exponent) * expit(-self.shape)
