"""What a fit allows us to report: the lags, the MSD, D and the exponent."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.numerics.sampling import Interval, Sampled

MIN_LAGS = 3  # for a slope with a free intercept
MIN_BANDS_PER_LAG = 3
MAX_EXPONENT = 2.5  # of q^2 MSD / 4; beyond it a band has under 10% of its decay left
MIN_SENSITIVITY = 0.05  # d log D / d log MSD; below it a fault in the noise floor is magnified 20 times
MAX_ERROR = 0.4  # relative; beyond it the fit is far from linear, and its interval means little
MAX_NEGATIVE_FLOOR = 0.1  # of the first lag's D. Noise is never negative, but a tiny floor may be fitted so.
MIN_FALL = 0.4  # of f. Until some bands fall this far, only the product of A and the MSD is known.


@dataclass(frozen=True)
class Transport:
    """In px and frames."""

    rows: Ints  # the reportable lags, as places among the fit's
    decade: Ints  # the first decade of them
    msd: Interval  # at `rows`
    sampled_msd: Sampled  # the same, with its sampling error alone
    diffusion: Interval
    sampled_diffusion: Sampled
    exponent: Interval
    disagreement: Sampled  # D from the high wave vectors less D from the low ones, over D
    msd_doubt: Floats  # the part of the MSD's half-width that more frames do not shrink


def seen_fall(fit: Fit) -> float:
    """How far f falls between the measured lags, in the bands where it falls most.

    The fall before the first lag does not count. A fit can invent that, at the price of a lower floor.
    """
    return float(np.sort(np.ptp(fit.model.isf, axis=0))[-MIN_BANDS_PER_LAG])


def transport_of(fit: Fit, *, remove_drift: bool, exposure: float | None, lossy: bool) -> Transport | None:
    """None where too few lags are reportable. `exposure` is in frames."""
    constraining = _constraining(fit)
    precise = fit.msd.error < MAX_ERROR * fit.msd.value
    rows = _longest_run((constraining.sum(axis=1) >= MIN_BANDS_PER_LAG) & precise)
    physical = fit.model.floor[0].mean() > -MAX_NEGATIVE_FLOOR * fit.observed.value[0].mean()
    if rows.size < MIN_LAGS or seen_fall(fit) < MIN_FALL or not physical:
        return None
    decade = rows[fit.observed.lags[rows] <= 10 * fit.observed.lags[rows[0]]]
    decade = rows[: max(decade.size, MIN_LAGS)]
    lags, free = fit.observed.lags[decade], fit.msd[decade]
    intercept_weights, slope_weights = line_weights(lags)
    diffusion = free.map(lambda msd: slope_weights @ msd / 4)
    intercept = free.map(lambda msd: intercept_weights @ msd)

    gap, compared = _high_less_low(fit, decade, constraining)
    disagreement = gap[decade].map(lambda gap: slope_weights @ (gap * free.value) / 4)
    # Each half lies half of the gap from the whole.
    diffusion_doubt = float(disagreement.excess()) / 2
    scale = max(abs(float(diffusion.value)), free.value[-1] / lags[-1] / 4)
    relative = np.where(compared, gap.excess() / 2, diffusion_doubt / scale)[rows]
    # Compression erases small changes between frames, which lowers the MSD by a constant.
    offset = max(fit.offset_doubt, -float(intercept.value) if lossy else 0.0)
    msd = (fit.msd if remove_drift else fit.msd_with_drift())[rows]
    doubt = np.hypot(relative * fit.msd.value[rows], offset)
    return Transport(
        rows=rows,
        decade=decade,
        msd=msd.positive_interval(doubt),
        sampled_msd=msd,
        diffusion=diffusion.interval(diffusion_doubt),
        sampled_diffusion=diffusion,
        exponent=_exponent(lags, free, intercept, float(diffusion.value), exposure, offset),
        disagreement=disagreement.map(lambda gap: gap / scale),
        msd_doubt=doubt,
    )


def line_weights(lags: Floats) -> Floats:
    """Rows that give the intercept and slope of an MSD. Its variance grows as lag^3 in a diffusing sample."""
    root = lags**-1.5
    return np.linalg.pinv(np.column_stack([root, root * lags])) * root


def power_weights(lags: Floats) -> Floats:
    """The row that gives the slope of log MSD over log lag."""
    centred = np.log(lags) - np.log(lags).mean()
    return centred / (centred @ centred)


def _exponent(
    lags: Floats, msd: Sampled, intercept: Sampled, diffusion: float, exposure: float | None, offset: float
) -> Interval:
    """Exposure blur acts as if each lag were shorter by a third of the exposure, and so raises the slope."""

    def slope(exposure: float, offset: float = 0.0) -> Sampled:
        weights = power_weights(lags - exposure / 3)
        return msd.map(lambda value: weights @ np.log(value + offset))

    plain = slope(exposure or 0.0)
    interval = plain.interval(float(plain.value - slope(exposure or 0.0, offset).value))
    if exposure is None and intercept.value < 0 < diffusion and intercept.excess(0.999) > 0:
        likely = min(-3 * float(intercept.value) / (4 * diffusion), 1.0)
        return replace(interval, low=np.minimum(interval.low, slope(likely).interval().low))
    return interval


def _constraining(fit: Fit) -> Mask:
    model = fit.model
    sensitivity = np.abs(model.by_log_msd) / np.maximum(model.value, 1e-300)
    return (model.exponent < MAX_EXPONENT) & (sensitivity > MIN_SENSITIVITY)


def _longest_run(good: Mask) -> Ints:
    rows = np.flatnonzero(good)
    return max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)


def _high_less_low(fit: Fit, decade: Ints, constraining: Mask) -> tuple[Sampled, Mask]:
    """The gap in log MSD between fits of the high and the low bands, and the lags that both constrain.

    The halves hold equal information on the first decade, and keep the whole fit's floor and drift.
    """
    model = fit.model
    information = np.cumsum((model.point_weights * model.by_log_msd**2)[decade].sum(axis=0))
    split = np.clip(np.searchsorted(information, information[-1] / 2), 2, information.size - 2)
    high = np.arange(information.size) >= split
    draws = fit.observed.draws - fit.floor_draws
    size = sum(model.value.shape)
    steps, compared = [], np.ones(len(model.value), bool)
    for half in (~high, high):
        linear = replace(
            fit.linear,
            weights=fit.linear.weights * half[:, None, None],
            shared=fit.linear.shared[:0],
            prior=fit.linear.prior[:size, :size],
        )
        steps.append(linear.split(linear.respond(np.concatenate([[model.residual], draws])))[0])
        compared &= constraining[:, half].sum(axis=1) >= MIN_BANDS_PER_LAG
    gap = (steps[1] - steps[0]) * (1 + 2 * fit.memory / fit.observed.duration)
    return Sampled(steps[1][0] - steps[0][0], gap[1:], fit.msd.freedom), compared
