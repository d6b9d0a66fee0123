"""A structure function that another program computed, taken through the same fits."""

from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.data.run_state import RunState
from rt_ddm.errors import InputError
from rt_ddm.inference.checks.table import warnings_of
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.ladder import from_observed
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.stopping.goal import goal_of
from rt_ddm.inference.stopping.stop_rule import Verdict
from rt_ddm.inference.structure.structure_function import Observed
from rt_ddm.options.calibration import Calibration
from rt_ddm.options.keywords import StructureFunctionOptions, lists_options
from rt_ddm.options.settings import LIVE_PRECISION, Settings
from rt_ddm.results.compared.table import with_table_read
from rt_ddm.results.result import Result, assemble
from rt_ddm.results.summary import Progress

OPTIONS = tuple(StructureFunctionOptions.__annotations__)
LOWEST_RING = 3  # the first two hold too much leakage, which cannot be undone here
DRAWS = 8
ASSUMED_RUN = 20  # times the longest lag. It shapes the weights, and leaves all the draws in use.
BASIS = (
    "There are no time blocks, so the intervals rest on the scatter between wave vectors and lags. "
    "They miss any error that all wave vectors share."
)


@lists_options(StructureFunctionOptions)
def analyze_structure_function(
    structure_function: ArrayLike, q: ArrayLike, lag_time: ArrayLike, **options: Unpack[StructureFunctionOptions]
) -> Result:
    """Analyse D (lags, rings), with q in 1/um and lag times in s.

    With no time blocks, the intervals rest on the scatter between wave vectors and lags. They miss any
    error that all wave vectors share, such as the chance paths of a few particles.
    """
    for name in options.keys() - OPTIONS:
        raise InputError(f"{name!r} does not apply to a structure function. Use only {', '.join(OPTIONS)}.")
    settings = with_table_read(Settings().with_options(**options))
    value, wave_numbers, times = _checked(structure_function, q, lag_time)
    lags = times / times[0]
    ring = wave_numbers / np.median(np.diff(wave_numbers))
    duration = ASSUMED_RUN * lags[-1]
    no_draws = np.zeros((DRAWS, *value.shape))
    observed = Observed(lags, wave_numbers, np.pi * ring, duration - lags, duration, 0.0, value, no_draws)
    base = Estimate(settings, Calibration(1.0, float(times[0]), exposure=settings.exposure, optics=settings.optics))
    allowed = ring > LOWEST_RING - 0.5
    return _analyzed(base, observed, allowed)


@np.errstate(all="ignore")  # A fit that strays overflows on its way. Its result is checked instead.
def _analyzed(base: Estimate, observed: Observed, allowed: Mask) -> Result:
    """Fit once for the residuals, and again with draws made from them."""
    plain = replace(base.settings, model=None, law=None, distribution=False)
    first = from_observed(replace(base, settings=plain), observed, allowed)
    if first.fit:
        observed.draws[..., first.used] = _draws_from_scatter(first.fit)
    estimate = from_observed(base, observed, allowed)
    progress = Progress(RunState.ENDED, BASIS, Verdict(False, BASIS), LIVE_PRECISION, goal=goal_of(estimate))
    return assemble(None, estimate, warnings_of(estimate), progress)


def _draws_from_scatter(fit: Fit) -> Floats:
    """Residuals with signs that change slowly along q, plus noise as rough as the residuals are along lag."""
    residual = fit.model.residual
    place = (np.arange(residual.shape[1]) + 0.5) / residual.shape[1]
    signs = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, DRAWS + 1), place))
    roughness = np.sqrt(np.mean(np.diff(residual / fit.observed.value, axis=0) ** 2, axis=0) / 2)
    noise = np.random.default_rng(0).standard_normal((DRAWS, *residual.shape))
    return signs[:, None] * residual + noise * roughness * fit.observed.value


def _checked(structure_function: ArrayLike, q: ArrayLike, lag_time: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Sorted, and without q = 0, lag 0 and the rings that have gaps."""
    try:
        value, q, times = (np.asarray(array, float) for array in (structure_function, q, lag_time))
    except (TypeError, ValueError) as error:
        raise InputError(f"D, q and the lag times must be arrays of numbers ({error}).") from error
    if q.ndim != 1 or times.ndim != 1 or value.shape != (times.size, q.size):
        raise InputError(
            f"D has the shape {value.shape}, for {times.size} lag times and {q.size} wave numbers. "
            "Give one row per lag time and one column per q."
        )
    rows = np.unique(times, return_index=True)[1]
    rows = rows[(times[rows] > 0) & np.isfinite(times[rows]) & np.isfinite(value[rows]).any(axis=1)]
    columns = np.unique(q, return_index=True)[1]
    usable = np.isfinite(value[np.ix_(rows, columns)]).all(axis=0)
    columns = columns[(q[columns] > 0) & np.isfinite(q[columns]) & usable]
    if rows.size < 5 or columns.size < 6:
        raise InputError(
            f"Only {rows.size} lag times and {columns.size} wave numbers are positive and complete. "
            "Give at least 5 and 6."
        )
    # Lags closer than 5% say the same thing, and thousands of them would take minutes.
    rows = rows[np.unique(np.floor(np.log(times[rows]) / 0.05), return_index=True)[1]]
    return value[np.ix_(rows, columns)], q[columns], times[rows]
