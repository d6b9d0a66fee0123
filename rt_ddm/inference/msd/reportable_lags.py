"""Which lags of a fit the data decide, and why the curve ends where it does."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Ints, Mask, consecutive_runs
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.laws import first_decade
from rt_ddm.inference.msd.agreement import MAX_EXPONENT
from rt_ddm.inference.numerics.budget import MAX_STANDARD_ERROR, SAMPLING, Quantity, Source
from rt_ddm.inference.structure.structure_function import MIN_LAGS

DECORRELATION = Source("decorrelation", "the image's loss of correlation", "widen the field or lower the magnification")
MIN_BANDS_PER_LAG = 2  # so that they check each other


@dataclass(frozen=True)
class ReportableLags:
    rows: Ints  # places among the fit's lags
    decade: Ints  # the first decade of them
    end: Source  # what keeps the next lag from being reported

    def while_correlated(self, fit: Fit) -> "ReportableLags":
        """Return these lags, up to where this other fit of the same data has lost its correlation.

        A free MSD that levels off where little of f is left may be an error in A, if a straight line fits too.
        """
        kept = _is_still_correlated(fit)[self.rows] | (self.rows <= self.decade[-1])
        return self if kept.all() else replace(self, rows=self.rows[: kept.argmin()], end=DECORRELATION)


def reportable_lags(fit: Fit, msd: Quantity, constraining: Mask) -> ReportableLags | None:
    """Return the lags that enough bands constrain and whose error is small enough, or None where they are too few."""
    lags = fit.observed.lags
    is_constrained = constraining.sum(axis=1) >= MIN_BANDS_PER_LAG
    # Student's t would end the curve of a short run twice over, so the draws count as their standard error.
    beyond_draws = replace(msd, draws=0 * msd.draws).interval.relative_sides.max(axis=0)
    error = np.hypot(msd.standard_error / msd.value, beyond_draws / 2)
    rows = max(consecutive_runs(is_constrained & (error < MAX_STANDARD_ERROR)), key=len, default=np.empty(0, int))
    if rows.size < MIN_LAGS or lags[rows[-1]] < MIN_LAGS * lags[rows[0]]:
        return None
    decade = rows[first_decade(lags[rows])]
    is_constrained &= _is_still_correlated(fit)
    for row in range(decade[-1] + 1, lags.size):
        if not is_constrained[row]:
            return ReportableLags(rows[rows < row], decade, DECORRELATION)
        if not error[row] < MAX_STANDARD_ERROR:
            return ReportableLags(rows[rows < row], decade, msd[row].largest_term())
    return ReportableLags(rows, decade, SAMPLING)


def _is_still_correlated(fit: Fit) -> Mask:
    """Tell at which lags the lowest bands would keep some correlation, if the MSD went on as it does at shorter lags.

    Going by the fitted MSD alone would favour curves that fall short by chance, and show them as a plateau.
    """
    log_lags = np.log(fit.observed.lags)
    exponent = -np.log(fit.model.decay.value[:, MIN_BANDS_PER_LAG - 1].clip(max=1 - 1e-12))
    nearer, further = (np.interp(log_lags - np.log(factor), log_lags, np.log(exponent)) for factor in (3, 9))
    return np.exp(2 * nearer - further) < MAX_EXPONENT
