"""The measured structure function, unmixed and merged into bands, with the draws of its error."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import BlockSums
from rt_ddm.inference.numerics.sampling import block_mean
from rt_ddm.inference.optics.expectation import NOTHING_KNOWN, SetUp
from rt_ddm.inference.structure.bands import bands_of
from rt_ddm.inference.structure.image_steps import ImageSteps

MIN_LAGS = 3  # for a slope with a free intercept
MIN_BLOCKS = 8  # of time, for the draws of an error. A search for an odd block takes twice as many.
LONGEST_LAG = 1 / 3  # of the run; longer lags have next to no independent pairs
WEIGHT_FLOOR = 0.01  # no point counts as better than this, relatively: the model is not exact


@dataclass(frozen=True)
class Directional:
    """The four angular moments that `BlockSums.directional` lists, per mode, in the inner bands."""

    rows: Ints  # (directional lags,), their places among all lags
    value: Floats  # (4, directional lags, inner bands)
    draws: Floats  # (draws, 4, directional lags, inner bands)


@dataclass(frozen=True)
class Observed:
    """The structure function D(q, lag) = mean |F(t + lag) - F(t)|^2, per mode, in counts^2."""

    lags: Floats  # (lags,), frames
    q: Floats  # (bands,), rad/px
    modes: Floats  # (bands,), how many independent ones
    pairs: Floats  # (lags,)
    duration: float  # frames
    field: float  # px, the shorter side of the frame; 0 where unknown
    value: Floats  # (lags, bands), D(q, lag)
    draws: Floats  # (draws, lags, bands), see `numerics/sampling.py`
    directional: Directional | None = None
    lamp: Floats | None = None  # (lags, bands), the shape of what a changing lamp adds to D
    power: Floats | None = None  # (bands,), the mean of |F|^2, static background included
    power_draws: Floats | None = None  # (draws, bands)
    image_steps: ImageSteps | None = None
    common_msd: Floats | None = None  # (lags,), px^2, of the microscope's own motion beyond steady drift
    common_error: Floats | None = None  # (lags,), its standard error
    is_spread: bool = True  # whether the particles are spread over the field, and not one bead or clump
    particles: float | None = None  # roughly how many are in view
    static_power: Floats | None = None  # (bands,), the part of `power` that the empty cell or other fields have too
    knows_empty_cell: bool = False  # whether that holds the cell's own dust, and not just the camera's
    lossy: bool = False  # whether a codec has erased small changes between frames
    is_jpeg: bool = False  # whether each frame was compressed alone
    filled_share: float = 0.0  # of the pixels, which were bad
    mask_roughness: float = 0.0  # 1/px^2, of the fading of wider gaps
    has_two_fields: bool = False  # whether each frame blends two moments, half an interval apart
    exposure: float | None = None  # frames, where it is known
    known_floor: Floats | None = None  # (bands,), B where it was measured beforehand
    quiet_level: float | None = None  # D at the first lag and the highest q, if nothing moves there
    noise_fall: float | None = None  # the share by which it falls across those q, if that is negligible
    geometry: Geometry | None = None  # of the frames; None for a structure function from elsewhere
    followed: Floats | None = None  # (blocks, 2), px/frame, of a flow that the frames were shifted back by
    set_up: SetUp = NOTHING_KNOWN

    def relative_variance(self, signal_share: Floats | float, decay_time: Floats | float) -> Floats:
        """Return the rough relative variance of D. Noise averages over pairs, and signal over independent spans."""
        lags = self.lags[:, None]
        spans = (self.duration - lags) / np.minimum(lags, 1.5 * decay_time)
        return (1 / self.pairs[:, None] + 2 / 3 * signal_share**2 / spans) / self.modes

    def in_bands(self, kept: Mask) -> "Observed":
        """Return the same data in these bands alone."""
        directional = self.directional
        if directional is not None:
            inner = kept[: directional.value.shape[-1]]
            directional = Directional(directional.rows, directional.value[..., inner], directional.draws[..., inner])
        return replace(
            self,
            q=self.q[kept],
            modes=self.modes[kept],
            value=self.value[:, kept],
            draws=self.draws[..., kept],
            directional=directional,
            lamp=None if self.lamp is None else self.lamp[:, kept],
            power=None if self.power is None else self.power[kept],
            power_draws=None if self.power_draws is None else self.power_draws[:, kept],
            static_power=None if self.static_power is None else self.static_power[kept],
            known_floor=None if self.known_floor is None else self.known_floor[kept],
        )


@dataclass(frozen=True)
class BandSums:
    """The block sums per mode of each band, in the blocks that hold data."""

    time: Floats  # (blocks,), the middle of each, in frames
    lag_rows: Ints  # (lags,), their places in the `BlockSums`
    block_rows: Ints  # (blocks,), likewise
    pairs: Ints  # (blocks, lags), zero where a disturbance is left out
    differences: Floats  # (blocks, lags, bands)


def band_sums(sums: BlockSums, disturbed: Mask) -> BandSums:
    """Return the sums per mode of each band, without any pair that may have a frame in a disturbed block."""
    time = (np.arange(len(sums.frames)) + 0.5) * sums.block_length
    reach = np.abs(np.abs(time[:, None] - time[disturbed])[:, None, :] - sums.lags[:, None] / 2)
    pairs = sums.pairs * ~np.any(reach < sums.block_length, axis=2)
    blocks = np.flatnonzero(pairs.any(axis=1) & (sums.frames > 0) & ~disturbed)
    longest = LONGEST_LAG * min(len(blocks) * sums.block_length, sums.span)
    lags = np.flatnonzero((sums.lags <= longest) & (np.count_nonzero(pairs[blocks], axis=0) >= 3))
    pairs = pairs[np.ix_(blocks, lags)]
    unmix = bands_of(sums.geometry).unmix
    unmixed = (sums.differences.reshape(-1, sums.geometry.rings) @ unmix.T).reshape(*sums.pairs.shape, len(unmix))
    unmixed = unmixed[np.ix_(blocks, lags)]
    return BandSums(time[blocks], lags, blocks, pairs, unmixed * (pairs > 0)[..., None])


def observe(sums: BlockSums, blocks: BandSums) -> Observed:
    """Return the mean over the blocks, with the draws of its error."""
    bands = bands_of(sums.geometry)
    lags = sums.lags[blocks.lag_rows]
    value, draws = block_mean(blocks.differences, blocks.pairs[..., None])
    return Observed(
        lags=lags.astype(float),
        q=bands.q,
        modes=bands.modes.astype(float),
        pairs=blocks.pairs.sum(axis=0).astype(float),
        duration=min(len(blocks.time) * sums.block_length, sums.span),
        field=min(sums.geometry.height, sums.geometry.width),
        value=value,
        draws=draws,
        directional=_directional(sums, blocks, lags),
        # Where the spectrum falls steeply, unmixing can leave less power than the change of the image alone has.
        power=np.maximum(power_spectrum(sums), value.min(axis=0) / 2),
        power_draws=block_mean(sums.power[blocks.block_rows] @ bands.unmix.T, sums.frames[blocks.block_rows, None])[1],
        geometry=sums.geometry,
    )


def power_spectrum(sums: BlockSums) -> Floats:
    """Return the mean of |F|^2 in each band, static background included."""
    return bands_of(sums.geometry).unmix @ sums.power.sum(axis=0) / sums.frames.sum()


def _directional(sums: BlockSums, blocks: BandSums, lags: Ints) -> Directional | None:
    _, rows, stored = np.intersect1d(lags, sums.directional_lags, return_indices=True)
    if not rows.size:
        return None
    bands = bands_of(sums.geometry)
    inner, rings = bands.unmix_flow.shape[1:]
    pairs = blocks.pairs[:, rows, None]
    moments = sums.directional[np.ix_(blocks.block_rows, stored)].transpose(2, 0, 1, 3) * (pairs > 0)
    # The moments in cos a and sin a come out as if the modes were spread evenly, where cos^2 averages 1/2.
    unmixers = [*(bands.unmix_flow / 2), *[bands.unmix[:inner, :rings]] * 2]
    unmixed = np.stack([np.tensordot(part, unmix.T, 1) for part, unmix in zip(moments, unmixers, strict=True)], axis=1)
    return Directional(rows, *block_mean(unmixed, pairs[:, None]))
