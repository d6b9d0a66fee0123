"""Pools the curves of several runs: the MSD over lag time, and the decay rate over q."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.results.decay_arrays import INITIAL
from rt_ddm.results.pooling import Pooled, pooled_on_log_scale
from rt_ddm.results.result import Result

SAME_PLACE = 0.02  # in log time or log q
MAX_DISAGREEING = 0.2  # of the places that several runs have


@dataclass(frozen=True)
class PooledCurve:
    places: Floats  # lag times or wave numbers
    points: list[Pooled]
    overlaps: int  # how many of the places several runs have

    @property
    def disagrees(self) -> bool:
        return sum(point.disagrees for point in self.points) > MAX_DISAGREEING * self.overlaps

    def part(self, name: str) -> list[float]:
        """Return the value, a bound or the sampling error at each place."""
        return [getattr(point, name) for point in self.points]


def pooled_msd(runs: list[Result]) -> PooledCurve:
    return _pooled([_curve(run, "msd", "lag_time") for run in runs])


def pooled_decay_rate(runs: list[Result]) -> PooledCurve:
    """Pool the rates at which f is 1/e. An initial slope depends on the frame rate, and is left out."""
    with_rates = [run for run in runs if "decay_rate" in run.dataset]
    crossing = [run for run in with_rates if run.dataset["decay_rate"].attrs.get("long_name") != INITIAL]
    return _pooled([_curve(run, "decay_rate", "q_band") for run in crossing])


def _curve(run: Result, name: str, axis: str) -> Floats:
    """Return the rows: place, value, low, high and relative sampling error, where all are known."""
    data = run.dataset
    rows = [data[key].values for key in (axis, name, f"{name}_low", f"{name}_high")]
    sampling = data[f"sampling_of_{name}"].values if f"sampling_of_{name}" in data else 0 * rows[0]
    curve = np.array([*rows, sampling])
    return curve[:, np.isfinite(curve).all(axis=0)]


def _pooled(curves: list[Floats]) -> PooledCurve:
    """Pool at the places of all curves, each of which counts between its own first and last."""
    logs = [np.vstack([np.log(np.maximum(curve[:4], 1e-300)), curve[4]]) for curve in curves if curve.size]
    places = np.unique(np.concatenate([curve[0] for curve in curves] or [[]]))
    places = places[np.diff(np.log(places), prepend=-np.inf) > SAME_PLACE]
    points = []
    overlaps = 0
    for place in np.log(places):
        covering = [log for log in logs if log[0, 0] - 2 * SAME_PLACE <= place <= log[0, -1] + 2 * SAME_PLACE]
        rows = np.array([[np.interp(place, log[0], row) for row in log[1:]] for log in covering])
        points.append(pooled_on_log_scale(rows.T))
        overlaps += len(covering) > 1
    return PooledCurve(places, points, overlaps)
