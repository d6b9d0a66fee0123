"""The size of the probes' steps as the image itself shows it, at each scale of `data/local_change.py`."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.data.local_change import LocalChange, variance_from_steps
from rt_ddm.inference.numerics.budget import CLEAR_SIGMAS

PER_DUST = 0.05  # the relative variance of one probe's result, for each unit of static gradient over its own
EXPECTED_TILES = 2  # The variance that is expected counts as much as the scatter of so many tiles.
FEW_PROBES = 6.0  # Over their number, this is about what Student's t adds to a variance from so many unequal ones.
MAX_LEVERAGE = 0.9  # of one tile or block


@dataclass(frozen=True)
class ImageSteps:
    """At the scales at which the change follows anything. There may be none."""

    scales: Ints  # (scales,), which they are
    inverse_msd: Floats  # (scales,), in 1 / px^2: the weighted squared gradient, over twice the weighted change
    by_tile: Floats  # (scales, tiles), what each tile adds to its error
    by_block: Floats  # (scales, blocks), the same for each block of time
    probes: Floats  # (scales,), how many tiles of equal weight it rests on
    pairs: int
    mean_change: Floats  # (scales,), of the whole image with its noise, over the probes' weighted change
    mean_gradient: Floats  # (scales,), of the whole image, over twice the same, in 1 / px^2
    shot_noise: Floats  # (scales,), that was taken out of the weighted change, over what is left of that
    white_floor: float  # B, if the noise is white, as it was taken to be

    @property
    def shows_cages(self) -> bool:
        """Whether the image keeps changing in the same places, and there in proportion to its gradient."""
        return bool(np.any(self.inverse_msd > CLEAR_SIGMAS * np.linalg.norm(self.by_tile, axis=1)))

    def dust(self, inverse_msd: Floats, noise_share: Floats, q_squared: Floats) -> Floats:
        """Return the whole image's static squared gradient, over the probes' weighted one.

        `inverse_msd` is what each scale should give. The noise makes `noise_share` of the mean change, and has a mean
        `q_squared`.
        """
        noise = self.mean_change * noise_share
        of_probes = (self.mean_change - noise) * inverse_msd
        return np.maximum(self.mean_gradient - of_probes - noise * q_squared / 8, 0) / inverse_msd

    def variance_of_a_probe(self, dust: Floats, noise_share: Floats) -> Floats:
        """Return the relative variance that the dust, the noise and the number of steps give one probe's result."""
        return PER_DUST * dust + variance_from_steps(self.mean_change * noise_share, self.pairs)

    def covariance(self, variance_of_a_probe: Floats, particles: float | None) -> Floats:
        """Return that of the scales' results, in 1 / px^4.

        The tiles' scatter holds every error that differs between probes. Where few tiles hold probes it says
        little, so it is pooled with what is expected of them.
        """
        probes = np.minimum(self.probes, particles or np.inf)  # A wide probe fills several tiles.
        expected = variance_of_a_probe / probes
        scatter = self.by_tile @ self.by_tile.T
        seen = np.diag(scatter)
        pooled = ((probes - 1) * seen + EXPECTED_TILES * expected) / (probes - 1 + EXPECTED_TILES)
        by_student = 1 + FEW_PROBES / (probes + EXPECTED_TILES)
        return scatter + np.diag(np.maximum(pooled, seen) * by_student - seen)


def image_steps(sums: LocalChange, used: Mask) -> ImageSteps:
    """Return what these blocks of time show."""
    scales = np.flatnonzero(sums.change[used].sum(axis=(0, 2)) > 0)
    total = sums.change[used][:, scales].sum(axis=(0, 2))[:, None]
    share = sums.change[used][:, scales] / total
    parts = sums.gradient[used][:, scales] / (2 * total)
    mean_change, mean_gradient, shot_noise = (sums.everywhere[used][:, scales].sum(axis=0) / total / [1, 2, 1]).T
    pairs = max(int(sums.pairs[used].sum()), 1)
    return ImageSteps(
        scales=scales,
        inverse_msd=parts.sum(axis=(0, 2)),
        by_tile=_errors_of_ratio(parts.sum(axis=0), share.sum(axis=0)),
        by_block=_errors_of_ratio(parts.sum(axis=2).T, share.sum(axis=2).T),
        probes=np.maximum(1 / np.sum(share.sum(axis=0) ** 2, axis=1), 1),
        pairs=pairs,
        mean_change=mean_change,
        mean_gradient=mean_gradient,
        shot_noise=shot_noise,
        white_floor=float(sums.noise[used].sum()) / pairs,
    )


def _errors_of_ratio(parts: Floats, share: Floats) -> Floats:
    """Return what each part (scales, parts) of a ratio adds to its error, given its share of the denominator."""
    return (parts - share * parts.sum(axis=1, keepdims=True)) / np.sqrt(1 - share.clip(0, MAX_LEVERAGE))
