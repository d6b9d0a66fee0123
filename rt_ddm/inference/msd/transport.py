"""What a fit allows us to report: the lags, the MSD, D and the exponent."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.msd.agreement import MIN_BANDS_PER_LAG, constraining_bands, gap_at_each_lag, gap_between_fits
from rt_ddm.inference.msd.defocus import defocus_doubt
from rt_ddm.inference.msd.diffusion import best_diffusion
from rt_ddm.inference.msd.fit import Fit
from rt_ddm.inference.msd.microscope_doubt import microscope_doubt
from rt_ddm.inference.msd.reportable_lags import MIN_LAGS, CurveEnd, reportable_lags
from rt_ddm.inference.msd.stiff import MAX_TREND, anchor_doubts, dust_trend
from rt_ddm.inference.numerics.sampling import Interval, Sampled

MAX_NEGATIVE_FLOOR = 0.1  # of the first lag's D. Noise is never negative, but a tiny floor may be fitted so.
LOSSY_LAGS = 2  # the first lags, which a codec lowers most, and which D then leaves out
MAX_EARLY_AXIAL_GAP, MAX_EARLY_Q_GAP = 0.35, 0.8  # in log MSD, over the first decade; beyond them there is no MSD
MAX_EARLY_Q_GAP_WITHOUT_POWER = 0.2
MAX_EARLY_DOUBT = 1.0  # all that more frames do not shrink, together
FOREIGN_DOUBT, FOREIGN_LEAKAGE = 0.01, 1.4  # the second goes with the displacement over the field's side
MIN_FALL = 0.4  # of f. Until some bands fall this far, the decay fixes only A times the MSD.


@dataclass(frozen=True)
class Transport:
    """In px and frames."""

    rows: Ints  # the reportable lags, as places among the fit's
    decade: Ints  # the first decade of them
    end: CurveEnd  # why there are no longer ones
    msd: Interval  # at `rows`
    sampled_msd: Sampled  # the same, with its sampling error alone
    diffusion: Interval
    sampled_diffusion: Sampled
    exponent: Interval
    ballistic_share: Sampled  # of the MSD at the end of the first decade, from a term in lag^2
    disagreement: Sampled  # D from the high wave vectors less D from the low ones, over D
    msd_doubt: Floats  # the part of the MSD's half-width that more frames do not shrink
    hidden_by_dust: Floats  # in log MSD, by which the upper bound is raised where A rests on the power spectrum


class NoMsd(Enum):
    """Why a fit gives no MSD."""

    UNDECIDED = auto()  # too little of the decay lies within the measured lags
    INCONSISTENT = auto()  # the decay does not depend on q as that of moving particles does


def transport_of(fit: Fit, *, remove_drift: bool, exposure: float | None) -> Transport | NoMsd:
    """D is a quarter of the drift-free MSD's slope. `exposure` is in frames."""
    physical = fit.model.floor[0].mean() > -MAX_NEGATIVE_FLOOR * fit.observed.value[0].mean()
    if (fit.model.fall < MIN_FALL and not fit.model.anchor) or not physical:
        return NoMsd.UNDECIDED
    if fit.model.anchor > 0.5 and abs(dust_trend(fit.model)) > MAX_TREND:
        return NoMsd.UNDECIDED
    frozen, hidden = anchor_doubts(fit.model, fit.linear)
    constraining = constraining_bands(fit)
    axial_gap, lag_gap = fit.axial_gap, gap_at_each_lag(fit, constraining)
    # Without time blocks the draws come from the residuals, and would explain any gap away.
    q_gap = np.abs(lag_gap.value) if fit.observed.power is None else lag_gap.excess()
    if not (reportable := reportable_lags(fit, constraining, np.abs(axial_gap), q_gap)):
        return NoMsd.UNDECIDED
    rows, decade = reportable.rows, reportable.decade
    early = np.flatnonzero(constraining[: decade[-1] + 1].sum(axis=1) >= MIN_BANDS_PER_LAG)
    max_q_gap = MAX_EARLY_Q_GAP_WITHOUT_POWER if fit.observed.power is None else MAX_EARLY_Q_GAP
    if np.median(np.abs(axial_gap[decade])) > MAX_EARLY_AXIAL_GAP or np.median(q_gap[early]) > max_q_gap:
        return NoMsd.INCONSISTENT
    lags, free = fit.observed.lags[decade], fit.msd[decade]
    intercept_weights, slope_weights = line_weights(lags)
    short_lag_doubt = 0.0
    if fit.observed.lossy and lags.size >= LOSSY_LAGS + 2 * MIN_LAGS:
        later = np.pad(line_weights(lags[LOSSY_LAGS:])[1], (LOSSY_LAGS, 0))
        short_lag_doubt, slope_weights = (later - slope_weights) @ free.value / 8, later
    diffusion = free.map(lambda msd: slope_weights @ msd / 4)
    intercept = free.map(lambda msd: intercept_weights @ msd)

    # Rows of changes in log MSD that more frames would not rule out. Each reading lies half of a gap from the truth.
    of_axial = np.array([axial_gap * np.hypot(0.5, fit.flat_share), *fit.linear.split(fit.prior_doubt)[0]])
    of_image = np.array([frozen, np.full(axial_gap.size, defocus_doubt(fit)), _foreign_doubt(fit)])
    # Those are of all that the image shows, of which the microscope's own motion is a part.
    shown = np.exp(fit.model.log_msd)
    not_axial = np.vstack([of_image * shown, microscope_doubt(fit)])  # px^2
    shifts = np.vstack([of_axial * shown, not_axial]) / fit.msd.value
    gap, compared = gap_between_fits(fit, decade, constraining)
    disagreement = gap[decade].map(lambda gap: slope_weights @ (gap * free.value) / 4)
    scale = max(abs(float(diffusion.value)), free.value[-1] / lags[-1] / 4)
    # The gap at one lag counts in full, since A has taken up part of it.
    q_gap = np.maximum(q_gap, np.where(compared, gap.excess(), disagreement.excess() / scale) / 2)
    slope_doubt = np.linalg.norm([short_lag_doubt, *(shifts[:, decade] * free.value) @ slope_weights / 4])
    exponent_doubt = float(np.linalg.norm(shifts[:, decade] @ power_weights(lags)))
    # Compression erases small changes between frames, which lowers the MSD by a constant.
    offset = max(fit.offset_doubt, -float(intercept.value) if fit.observed.lossy else 0.0)
    msd = (fit.msd if remove_drift else fit.msd_with_drift())[rows]
    doubt = np.hypot(np.linalg.norm([q_gap, *shifts], axis=0) * fit.msd.value, offset)[rows]
    if np.median((doubt / msd.value)[: decade.size]) > MAX_EARLY_DOUBT:
        return NoMsd.INCONSISTENT
    interval = msd.positive_interval(doubt)
    # The upper bound reaches that of the fit with the axial factor. It also gains the square of the sampling
    # error, because f levels off, and so limits the MSD less from above than from below.
    upward = (fit.flat_share * np.maximum(axial_gap, 0) + (fit.msd.half_width() / fit.msd.value) ** 2)[rows]
    band = np.hypot(fit.msd.half_width()[rows], doubt)
    best, bounds = best_diffusion(fit, diffusion, float(slope_doubt), rows, band, not_axial, exposure)
    bounds = bounds.widened(float(disagreement.excess()) / 2)
    curvature = _curvature_weights(lags) * lags[-1] ** 2
    return Transport(
        rows=rows,
        decade=decade,
        end=reportable.end,
        msd=replace(interval, high=interval.high * np.exp(np.minimum(upward, 1) + hidden[rows])),
        sampled_msd=msd,
        diffusion=replace(bounds, high=bounds.high + abs(bounds.value) * np.expm1(hidden[decade].mean())),
        sampled_diffusion=best,
        exponent=_exponent(lags, free, intercept, float(diffusion.value), exposure, offset, exponent_doubt),
        ballistic_share=free.map(lambda msd: curvature @ msd / msd[-1]),
        disagreement=disagreement.map(lambda gap: gap / scale),
        msd_doubt=doubt,
        hidden_by_dust=hidden[rows],
    )


def _foreign_doubt(fit: Fit) -> Floats:
    """In log MSD, for a structure function from elsewhere, whose leakage between rings is not undone."""
    observed = fit.observed
    if observed.power is not None:
        return np.zeros(observed.lags.size)
    field = 2 * observed.modes[0] / observed.q[0]  # Its modes are pi times the ring's number.
    return np.minimum(FOREIGN_DOUBT + FOREIGN_LEAKAGE * np.sqrt(fit.msd.value) / field, 0.5)


def line_weights(lags: Floats) -> Floats:
    """Rows that give the intercept and slope of an MSD. Its variance grows as lag^3 in a diffusing sample."""
    root = lags**-1.5
    return np.linalg.pinv(np.column_stack([root, root * lags])) * root


def _curvature_weights(lags: Floats) -> Floats:
    """The row that gives c in MSD = a + b lag + c lag^2."""
    root = lags**-1.5
    return np.linalg.pinv(np.column_stack([root, root * lags, root * lags**2]))[2] * root


def power_weights(lags: Floats) -> Floats:
    """The row that gives the slope of log MSD over log lag."""
    centred = np.log(lags) - np.log(lags).mean()
    return centred / (centred @ centred)


def _exponent(
    lags: Floats,
    msd: Sampled,
    intercept: Sampled,
    diffusion: float,
    exposure: float | None,
    offset: float,
    doubt: float,
) -> Interval:
    """Exposure blur acts as if each lag were shorter by a third of the exposure, and so raises the slope."""

    def slope(exposure: float, offset: float = 0.0) -> Sampled:
        weights = power_weights(lags - exposure / 3)
        return msd.map(lambda value: weights @ np.log(value + offset))

    plain = slope(exposure or 0.0)
    interval = plain.interval(np.hypot(plain.value - slope(exposure or 0.0, offset).value, doubt))
    if exposure is None and intercept.value < 0 < diffusion and intercept.excess(0.999) > 0:
        likely = min(-3 * float(intercept.value) / (4 * diffusion), 1.0)
        return replace(interval, low=np.minimum(interval.low, slope(likely).interval().low))
    return interval
