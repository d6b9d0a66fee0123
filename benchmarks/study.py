"""What the statistical studies share: seeds, and one process per core."""

import argparse
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, TypeVar

import numpy as np

import rt_ddm
import saved_sums
from rt_ddm.data.arrays import Floats
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from rt_ddm.sources.simulator.source import SimulatedSource

FIRST_SEED = 1000  # the method's constants were chosen on lower seeds

_Outcome = TypeVar("_Outcome")


def arguments(description: str | None, seeds: int, scenarios: Iterable[str]) -> argparse.Namespace:
    return parser_for(description, seeds, scenarios).parse_args()


def parser_for(description: str | None, seeds: int, scenarios: Iterable[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("scenarios", nargs="*", default=list(scenarios))
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--plot", help="write a picture here, where the study has one")
    return parser


def over_seeds(run: Callable[[str, int], _Outcome], name: str, options: argparse.Namespace) -> list[_Outcome]:
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
        return list(pool.map(run, [name] * len(seeds), seeds))


def analyze(name: str, seed: int, **options: Any) -> rt_ddm.Result:
    """Analyse a scenario in pixels and frames, as the scenarios state their truth."""
    options = {"pixel_size": 1, "frame_interval": 1} | options
    return saved_sums.analyze(f"{name}-{seed}", partial(SimulatedSource(name).scenario.movie, seed), **options)


def true_msd(name: str, lags: Floats | list[float], *, with_drift: bool = True) -> Floats:
    msd = SCENARIOS[name].msd(np.asarray(lags, float), with_drift=with_drift)
    if msd is None:
        raise ValueError(f"{name} has no single MSD")
    return msd


def table_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table_head(*cells: str) -> None:
    table_row(*cells)
    table_row(*["---"] * len(cells))
