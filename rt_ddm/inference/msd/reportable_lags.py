"""Which lags of a fit the data decide, and why the curve ends where it does."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask, consecutive_runs
from rt_ddm.inference.msd.agreement import MAX_EXPONENT, MIN_BANDS_PER_LAG
from rt_ddm.inference.msd.fit import Fit

MIN_LAGS = 3  # for a slope with a free intercept
MAX_ERROR = 0.4  # relative standard error; beyond it the fit is far from linear, and its interval means little
MAX_LATE_ERROR = 0.25  # the same beyond the first decade, where the error trades against the axial factor
# Gaps in log MSD between two readings of the data. Beyond these, both may be wrong.
MAX_AXIAL_GAP = 0.3
MAX_AXIAL_GAP_WITHOUT_POWER = 0.2  # nothing bounds A then
MAX_Q_GAP = 0.2


class CurveEnd(Enum):
    RUN_LENGTH = auto()  # longer lags have too few independent pairs
    DECORRELATED = auto()  # even the lowest bands have lost their correlation
    AXIAL = auto()  # motion out of focus cannot be told from motion across the field
    DISAGREEMENT = auto()  # wave vectors give different MSDs


@dataclass(frozen=True)
class ReportableLags:
    rows: Ints  # places among the fit's lags
    decade: Ints  # the first decade of them
    end: CurveEnd


def reportable_lags(fit: Fit, constraining: Mask, axial_gap: Floats, q_gap: Floats) -> ReportableLags | None:
    """None where there are too few. The gaps end the curve only after its first decade, whose intervals hold them."""
    lags, error = fit.observed.lags, fit.msd.error / fit.msd.value
    constrained = constraining.sum(axis=1) >= MIN_BANDS_PER_LAG
    rows = _longest_run(constrained & (error < MAX_ERROR))
    if rows.size < MIN_LAGS or lags[rows[-1]] < MIN_LAGS * lags[rows[0]]:
        return None
    decade = rows[: max(np.count_nonzero(lags[rows] <= 10 * lags[rows[0]]), MIN_LAGS)]
    max_axial_gap = MAX_AXIAL_GAP_WITHOUT_POWER if fit.observed.power is None else MAX_AXIAL_GAP
    constrained &= _still_correlated(fit)
    for row in range(decade[-1] + 1, lags.size):
        for failed, end in (
            (axial_gap[row] > max_axial_gap, CurveEnd.AXIAL),
            (q_gap[row] > MAX_Q_GAP, CurveEnd.DISAGREEMENT),
            (not constrained[row], CurveEnd.DECORRELATED),
            (not error[row] < MAX_LATE_ERROR, CurveEnd.RUN_LENGTH),
        ):
            if failed:
                return ReportableLags(rows[rows < row], decade, end)
    return ReportableLags(rows, decade, CurveEnd.RUN_LENGTH)


def _still_correlated(fit: Fit) -> Mask:
    """The lags at which the lowest bands would keep some correlation, if the MSD went on as it does at shorter lags.

    Going by the fitted MSD alone would favour curves that fall short by chance, and show them as a plateau.
    """
    x = np.log(fit.observed.lags)
    nearer, further = (np.interp(x - np.log(factor), x, fit.model.log_msd) for factor in (3, 9))
    lowest = fit.observed.q[MIN_BANDS_PER_LAG - 1] ** 2 + fit.model.axial.q_z_squared
    return np.exp(2 * nearer - further) * lowest / 4 < MAX_EXPONENT


def _longest_run(good: Mask) -> Ints:
    return max(consecutive_runs(good), key=len, default=np.empty(0, int))
