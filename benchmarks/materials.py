"""Probes that are stuck, differ or hardly move: how often the MSD, `still_share` and `non_gaussian` hold the truth.

Each seed draws its own spots, density and pace. An answer is close where it is within 0.1 of the truth.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import saved_sums
from rt_ddm.sources.simulator.imaging import IdealImaging, Microscope
from rt_ddm.sources.simulator.motion import Brownian, Mixture, Motion, Trapped
from rt_ddm.sources.simulator.scenarios import Scenario
from rt_ddm.sources.simulator.specimens import Spots
from study import arguments, over_seeds, table_head, table_row

LAST_LAG = 32  # frames, up to which the curves are judged
CLOSE = 0.1
STUCK = 0.4  # of the probes


@dataclass(frozen=True)
class Sample:
    scenario: Scenario
    moving: Motion  # of the probes that move
    still_share: float | None  # None where dust adds a share that is not known
    non_gaussian: float


@dataclass(frozen=True)
class PartlyStuck(Trapped):
    """A gel in which some of the probes do not move."""

    def paths(self, start: Any, dt: float, rng: np.random.Generator) -> Any:
        is_stuck = (np.arange(len(start)) < STUCK * len(start))[:, None]
        return (np.where(is_stuck, start, place) for place in super().paths(start, dt, rng))


def sample_of(name: str, seed: int) -> Sample:
    rng = np.random.default_rng([24, seed])

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    spots = Spots(density=between(0.004, 0.015), spot=between(1.4, 2.4), peak=between(150, 400))
    liquid = Scenario(Brownian(between(0.4, 1.0)), Microscope(spots, dust=0), size=192, frames=1000)
    diffusion = liquid.motion.diffusion or 0.0
    gel = Trapped(spread=between(0.03, 0.5) ** 0.5 / 2, memory=between(0.4, 0.9))
    if name == "even":
        return Sample(liquid, liquid.motion, None, 0.0)
    if name == "stuck":
        return Sample(replace(liquid, motion=Mixture((0, 0, *[diffusion] * 3))), liquid.motion, STUCK, 0.0)
    if name == "stuck-gel":
        return Sample(replace(liquid, motion=PartlyStuck(gel.spread, gel.memory)), gel, STUCK, 0.0)
    if name == "dusty-gel":
        return Sample(replace(liquid, motion=gel, imaging=Microscope(spots, dust=between(5, 60))), gel, None, 0.0)
    if name == "two-kinds":
        return Sample(replace(liquid, motion=Mixture((0.4 * diffusion, 1.6 * diffusion))), liquid.motion, None, 0.36)
    if name == "exponential":
        spread = Mixture(tuple(diffusion * rng.exponential(size=5000)))
        return Sample(replace(liquid, motion=spread), liquid.motion, None, 1.0)
    small = Scenario(Brownian(0.1), IdealImaging(particles=100), size=500, frames=500)
    return Sample(small, small.motion, None, 0.0)


def run(name: str, seed: int) -> dict[str, Any]:
    """Return rows of the value and its bounds: over the truth for the MSD, and less the truth for the others."""
    sample = sample_of(name, seed)
    result = saved_sums.analyze(f"material-{name}-{seed}", partial(sample.scenario.movie, seed))
    early = result.dataset.sel(lag_time=slice(1, LAST_LAG))

    def rows(key: str) -> Any:
        found = np.column_stack([np.ravel(early[key + ending]) for ending in ("", "_low", "_high")])
        return found[np.isfinite(found[:, 0])]

    nothing = np.zeros((0, 3))
    lags = early["lag_time"].values[np.isfinite(early["msd"].values)]
    has_share = sample.still_share is not None and "still_share" in early
    return {
        "msd": rows("msd") / np.array(sample.moving.msd(lags))[:, None],
        "still_share": rows("still_share") - sample.still_share if has_share else nothing,
        "non_gaussian": rows("non_gaussian") - sample.non_gaussian if "non_gaussian" in early else nothing,
    }


def _holds(rows: Any, truth: float) -> str:
    return f"{np.mean((rows[:, 1] <= truth) & (truth <= rows[:, 2])):.0%}" if len(rows) else ""


def _close(rows: Any) -> str:
    return f"{np.mean(np.abs(rows[:, 0]) <= CLOSE):.0%}" if len(rows) else ""


def main() -> None:
    names = ("even", "stuck", "stuck-gel", "dusty-gel", "two-kinds", "exponential", "small-steps")
    options = arguments(__doc__, 40, names)
    table_head(
        *("Sample", "Has an MSD", "MSD holds", "Bias", "High over low, first lag"),
        *("`still_share` holds", "Is close", "`non_gaussian` holds", "Is close"),
    )
    for name in options.scenarios:
        outcomes = over_seeds(run, name, options)
        first = np.array([one["msd"][0] for one in outcomes if len(one["msd"])])
        msd, share, alpha = (np.concatenate([one[key] for one in outcomes]) for key in outcomes[0])
        table_row(
            *(name, f"{len(first)} of {len(outcomes)}", _holds(msd, 1), f"{np.mean(msd[:, 0]) - 1:+.1%}"),
            f"{np.median(first[:, 2] / first[:, 1]):.2f}",
            *(_holds(share, 0), _close(share), _holds(alpha, 0), _close(alpha)),
        )


if __name__ == "__main__":
    main()
