"""The paper's N-RMSE of the MSD on its own scenarios, as the median over seeds.

Perfect tracking follows the same particles exactly, for as long as they are in the frame.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.sources.simulator.motion import Motion
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import analyze, arguments, over_seeds, table_head, table_row, true_msd

# The longest lag that is scored, and the N-RMSE aimed at.
CASES = {
    "paper-diffusion": (32, 0.018),
    "paper-slow": (128, 0.040),
    "paper-fast": (10, 0.014),
    "paper-drift": (80, 0.026),
    "paper-clump": (16, 0.029),
    "paper-ou": (256, 0.063),
    "paper-dense": (32, 0.010),
}


@dataclass
class Watched:
    """A motion that keeps the positions it hands out."""

    motion: Motion
    seen: list[Floats]

    def paths(self, start: Floats, dt: float, rng: np.random.Generator) -> Iterator[Floats]:
        for positions in self.motion.paths(start, dt, rng):
            self.seen.append(positions)
            yield positions


def n_rmse(name: str, lags: Any, values: Any) -> float:
    """At every whole lag in range. Beyond the last lag reported, the last slope goes on."""
    if len(lags) < 2:
        return np.inf
    x, y, every = np.log(lags), np.log(values), np.log(np.arange(1, CASES[name][0] + 1))
    measured = np.interp(every, x, y) + np.maximum(every - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
    truth = np.log(true_msd(name, np.exp(every)))
    return float(np.sqrt(np.mean((measured - truth) ** 2)) / truth.std(ddof=1))


def run(name: str, seed: int) -> list[float]:
    summaries = [analyze(name, seed, method=method).summary() for method in ("weighted", "ddm-uq")]
    scores = [n_rmse(name, summary["msd"]["lag_time"], summary["msd"]["value"]) for summary in summaries]
    floors = [summary["noise_floor"] or np.nan for summary in summaries]
    return [*scores, n_rmse(name, *perfectly_tracked(name, seed)), *floors]


def perfectly_tracked(name: str, seed: int) -> tuple[Any, Any]:
    """Return lags, and the MSD of the true paths there. The frames are drawn too, since they share the seed."""
    scenario = SCENARIOS[name]
    watched: Any = Watched(scenario.motion, [])
    deque(replace(scenario, motion=watched).movie(seed), maxlen=0)
    paths = np.array(watched.seen)
    paths[np.any((paths < 0) | (paths > scenario.size), axis=2)] = np.nan
    lags = np.unique(np.geomspace(1, CASES[name][0], 20).round().astype(int))
    return lags, [np.nanmean(np.sum((paths[lag:] - paths[:-lag]) ** 2, axis=2)) for lag in lags]


def main() -> None:
    options = arguments(__doc__, 20, CASES)
    table_head("Scenario", "Lags", "Aim", "`weighted`", "`ddm-uq`", "Perfect tracking", "B, `weighted`", "B, `ddm-uq`")
    for name in options.scenarios:
        medians = np.median(over_seeds(run, name, options), axis=0)
        scores, floors = (f"{score:.4f}" for score in medians[:3]), (f"{floor:.1f}" for floor in medians[3:])
        table_row(f"`{name}`", f"1-{CASES[name][0]}", f"{CASES[name][1]:.3f}", *scores, *floors)


if __name__ == "__main__":
    main()
