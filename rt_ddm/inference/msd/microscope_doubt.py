"""How far dust, and the corrections for a moving microscope, may put the MSD off."""

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.tile_steps import MEAN_MEMORY
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.structure.common_motion import GAIN_DOUBT

MOVING_DUST_DOUBT = 0.5  # of what it adds to D; some of the static image may be on the camera
# A stage carries dust and particles alike. Where their fitted speeds differ, the dust's power was misjudged, and A
# with it. This is the error of log MSD per unit of the log of their ratio, in simulations.
DOUBT_PER_MISMATCH, MAX_MISMATCH_DOUBT = 0.2, 0.1
# Dust dims the particles behind it, which mixes slow modes into fast ones. In simulations that lowers the MSD by
# about this times the dust's power over the particles', once that exceeds what noise in A explains.
DIMMING, CHANCE_SHARE, MAX_DIMMING = 0.12, 0.15, 0.05
# Faint particles make any dust look strong, but it mixes no more than the variance of its transmission. That is read
# from the static image, with this margin, since the camera's offset adds to the brightness.
DIMMING_PER_VARIANCE = 5.0


def microscope_doubt(fit: Fit) -> Floats:
    """(3, lags), px^2: for the common motion, for dust that moves, and for dust that dims."""
    model, observed, shown = fit.model, fit.observed, np.exp(fit.model.log_msd)
    # What a small change in D does to log MSD, with all else as fitted.
    gain = model.point_weights * model.by_log_msd
    gain /= np.sum(gain * model.by_log_msd, axis=1, keepdims=True) + 1e-300
    moving = MOVING_DUST_DOUBT * np.sum(gain * model.static * model.dust_fall, axis=1) * shown
    dust_share = np.sum(gain * model.static * model.exponent, axis=1)
    variance = observed.modes @ model.static / observed.power_at_zero if observed.power_at_zero else np.inf
    most = min(MAX_DIMMING, DIMMING_PER_VARIANCE * variance)
    dimming = np.clip(DIMMING * (dust_share[0] - CHANCE_SHARE), 0, most) * fit.msd.value
    if model.dust_velocity is not None:
        mismatch = np.log(np.hypot(*model.dust_velocity) / max(np.hypot(*model.velocity), 1e-30))
        dimming = np.hypot(dimming, min(DOUBT_PER_MISMATCH * abs(mismatch), MAX_MISMATCH_DOUBT) * fit.msd.value)
    if observed.common_msd is None or observed.common_doubt is None:
        return np.array([0 * shown, moving, dimming])
    # Dust that moves along adds its share to the common motion. Particles that outlast the tiles' running mean
    # count as dust there, which makes slow motion look larger.
    slow = min(2 * fit.memory / min(observed.duration / 2, MEAN_MEMORY), 1)
    relative = np.hypot(GAIN_DOUBT, np.hypot(dust_share, slow) * (observed.common_msd > 0))
    return np.array([np.hypot(relative * observed.common_msd, observed.common_doubt), moving, dimming])
