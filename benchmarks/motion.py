"""The kind of motion, the ISF, the decay rates and the speeds, on random samples of each family in `random_samples.py`.

Each sample is analysed to its end with no option, and once more with its model where it has one.
"""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import saved_sums
from random_samples import FAMILIES, Sample, draw, true_isf, true_rate
from rt_ddm import Result
from study import arguments, over_seeds, table_head, table_row

MODELS = {"rods": "rods", "filaments": "rods", "network": "ballistic"}
LENGTHS = ((0, 2), (2, 5), (5, 10), (10, 40))  # in widths


@dataclass(frozen=True)
class Outcome:
    kind: str  # "right", "unknown" or "wrong"
    has_rates: bool
    bands: tuple[float, ...]  # the shares of the ISF's and the rates' bands that hold, and their median half-widths
    length: float  # in widths
    speed: tuple[float, ...]  # its value and bounds over the truth


def run(family: str, seed: int) -> Outcome:
    sample = draw(family, seed)
    analyze = partial(saved_sums.analyze, f"{family}-random-{seed}", partial(sample.scenario.movie, seed))
    result = analyze()
    summary = result.summary()
    found = summary["motion"]["kind"]
    speed: tuple[float, ...] = (np.nan,) * 3
    if family in MODELS and (interval := analyze(model=MODELS[family]).summary()["speed"]):
        truth = getattr(sample.scenario.motion, "speed")  # noqa: B009
        speed = (interval["value"] / truth, interval["low"] / truth, interval["high"] / truth)
    kind = "right" if found == sample.kind else "unknown" if found == "unknown" else "wrong"
    return Outcome(kind, bool(summary["decay_rate"]), bands_of(result, sample), sample.length_in_widths, speed)


def bands_of(result: Result, sample: Sample) -> tuple[float, ...]:
    """Compare the ISF and the rates with the truth, where that is known. A sample without them counts as a miss."""
    data = result.dataset
    lags = data["lag_time"].values
    if true_isf(sample, lags, np.ones(1)) is None or sample.kind == "still":
        return (np.nan,) * 4
    if not result.summary()["decay_rate"]:
        return 0.0, 0.0, np.nan, np.nan
    q = data["q_band"].values
    rate = true_rate(sample, lags, q, is_initial="initial" in data["decay_rate"].attrs["long_name"])
    shares = []
    widths = []
    for name, truth in (("isf", np.asarray(true_isf(sample, lags, q))), ("decay_rate", rate)):
        value, low, high = (data[name + ending].values for ending in ("", "_low", "_high"))
        shares.append(float(((low <= truth) & (truth <= high))[np.isfinite(value)].mean()))
        widths.append(float(np.nanmedian((high - low) / 2 / (1 if name == "isf" else value))))
    return *shares, *widths


def _cell(values: Any, statistic: Any, style: str) -> str:
    known = np.asarray(values, float)[np.isfinite(values)]
    return format(statistic(known), style) if known.size else ""


def main() -> None:
    options = arguments(__doc__, 100, FAMILIES)
    outcomes = {family: over_seeds(run, family, options) for family in options.scenarios}
    of_bands = ("ISF holds", "Rates hold", "Seeds in which both mostly do", "Half-width of f", "Of the rates")
    table_head("Family", "Kind", "Right", "Unknown", "Wrong", "Has rates", *of_bands)
    for family, each in outcomes.items():
        kinds = Counter(one.kind for one in each)
        isf, rates, isf_width, rate_width = np.transpose([one.bands for one in each])
        table_row(
            f"`{family}`",
            FAMILIES[family][0],
            *(f"{kinds[name] / len(each):.0%}" for name in ("right", "unknown", "wrong")),
            f"{np.mean([one.has_rates for one in each]):.0%}",
            *(_cell(shares, np.mean, ".0%") for shares in (isf, rates)),
            _cell(np.minimum(isf, rates), lambda both: np.mean(both >= 0.7), ".0%"),
            _cell(isf_width, np.median, ".3f"),
            _cell(rate_width, np.median, ".0%"),
        )
    print()
    table_head("Family", "Model", "Length, widths", "Runs", "Speed holds", "Median error", "Scatter", "Half-width")
    for family in (family for family in outcomes if family in MODELS):
        for shortest, longest in LENGTHS:
            if speeds := [one.speed for one in outcomes[family] if shortest <= one.length < longest]:
                value, low, high = np.transpose(speeds)
                table_row(
                    *(f"`{family}`", f"`{MODELS[family]}`", f"{shortest} to {longest}", len(speeds)),
                    f"{np.mean((low <= 1) & (high >= 1)):.0%}",
                    _cell(value - 1, np.median, "+.1%"),
                    _cell(value, np.std, ".1%"),
                    _cell((high - low) / 2, np.median, ".1%"),
                )


if __name__ == "__main__":
    main()
