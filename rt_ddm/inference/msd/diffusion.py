"""Chooses D: the pooled fit's where the free MSD agrees with its line, and otherwise the free MSD's slope."""

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.msd.pooled import pooled_fit
from rt_ddm.inference.numerics.sampling import Interval, Sampled

# The root mean square distance of the line from the free MSD, in 95% half-widths. Diffusing samples have about 0.3.
# Between these two, D passes smoothly from the pooled fit to the slope.
LINE_DISTANCE = (1.0, 1.5)
# Likewise for what the line loses in chi-squared. Either test is enough, since the free MSD of a fast sample trades
# against the axial factor, and may bend for next to no gain.
LINE_LOSS = (8.0, 16.0)
# A loss this large rules the line out, even where other doubts make the free MSD's band wide enough to hold it.
HOPELESS_LOSS = (100.0, 200.0)
# Decay times, in frames, over which D passes to the slope. A slow sample has many lags short of the plateau, so the
# slope wastes nothing, while the pooled fit takes on the errors of the long lags.
SLOW_DECAY = (10.0, 20.0)


def best_diffusion(
    fit: Fit, slope: Sampled, slope_doubt: float, rows: Ints, band: Floats, shifts: Floats, exposure: float | None
) -> tuple[Sampled, Interval]:
    """D with its sampling error, and its whole interval.

    `band` is the free MSD's half-width at the reported `rows`. `shifts` (doubts, lags) are the errors of the MSD, in
    px^2, that more frames would not rule out, without those of the axial factor.
    """
    of_slope = slope.interval(slope_doubt)
    if fit.memory >= SLOW_DECAY[1] or not (pooled := pooled_fit(fit, slope, exposure)):
        return slope, of_slope
    free = fit.msd.value[rows]
    distance = np.sqrt(np.mean((np.log(pooled.msd[rows] / free) * free / band) ** 2))
    share = float(max(np.interp(distance, LINE_DISTANCE, [1, 0]), np.interp(pooled.loss, LINE_LOSS, [1, 0])))
    share *= float(np.interp(pooled.loss, HOPELESS_LOSS, [1, 0]) * np.interp(fit.memory, SLOW_DECAY, [1, 0]))
    gap = Sampled(pooled.diffusion.value - slope.value, pooled.diffusion.draws - slope.draws, slope.freedom)
    # Past the plateau the free MSD's doubts have no bound, while f, and so D, can follow them only so far.
    from_doubts = np.clip(shifts, -pooled.msd, pooled.msd) @ pooled.by_msd
    of_line = pooled.bounds.widened(float(np.linalg.norm([pooled.axial_doubt, float(gap.excess()) / 2, *from_doubts])))
    if not (share and np.isfinite(of_line.high - of_line.low)):
        return slope, of_slope
    diffusion = slope.towards(pooled.diffusion, share)
    low, high = (1 - share) * np.array([of_slope.low, of_slope.high]) + share * np.array([of_line.low, of_line.high])
    return diffusion, Interval(diffusion.value, low, high)
