"""What the sums that tell probes from dust cost, as a share of the time that gathering a run's sums takes.

The time is the clock's while they are gathered, so it holds any wait for the correlator's threads. No fit is made.
"""

import time
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.intake.change_sums import ChangeSums
from rt_ddm.options.settings import Settings
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import table_head, table_row

SIDES = (128, 256, 512, 1024)
DRAWN, FRAMES, REPEATS = 150, 2000, 3


def there_and_back(name: str, side: int) -> list[Pixels]:
    if name == "noise":
        return list(np.random.default_rng(0).integers(0, 4000, (3, side, side), np.uint16))
    movie = list(replace(SCENARIOS[name], size=side, frames=DRAWN).movie(1))
    return movie + movie[-2:0:-1]


def share_of_time(movie: list[Pixels]) -> float:
    spent = 0.0
    add = ChangeSums.add

    def timed(*given: Any, **options: Any) -> None:
        nonlocal spent
        started = time.perf_counter()
        add(*given, **options)
        spent += time.perf_counter() - started

    accumulator = Accumulator(Settings(), Metadata())
    accumulator.add(Frame(movie[0]))
    started = time.perf_counter()
    with patch.object(ChangeSums, "add", timed):
        for index in range(1, FRAMES):
            accumulator.add(Frame(movie[index % len(movie)]))
    accumulator.snapshot()
    return spent / (time.perf_counter() - started)


def main() -> None:
    table_head("Sample", *(f"{side} px" for side in SIDES))
    for name in ("noise", "beads", "stiff", "stiff-faint"):
        movies = (there_and_back(name, side) for side in SIDES)
        table_row(name, *(f"{np.median([share_of_time(movie) for _ in range(REPEATS)]):.1%}" for movie in movies))


if __name__ == "__main__":
    main()
