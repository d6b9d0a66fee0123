"""How often the 95% intervals hold the truth at the frame where the rule stops, and how wide they are.

Width is the root mean square half-width over 1.96 times the scatter between seeds.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.inference.model.laws import power_weights
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import analyze, arguments, over_seeds, table_head, table_row, true_msd

STOKES_EINSTEIN = 1.380649e-23 * 300 / (6 * np.pi * 1e-3) * 1e18  # radius times D at 300 K and 1 mPa s
ISF_FRAMES = {"slow": 1000}  # the fixed length for the ISF; 400 for the others


@dataclass
class Run:
    """Each array is (points, 3): the value and its two bounds, less the truth, over the truth."""

    frames: int
    converged: bool
    warnings: list[str]
    errors: dict[str, Floats]


def relative(interval: Any, truth: Any, scale: Any = None) -> Floats:
    parts = [(np.asarray(interval[key]) - truth) / (truth if scale is None else scale) for key in interval]
    return np.column_stack([part.ravel() for part in parts])


def run(name: str, seed: int) -> Run:
    scenario, bounds = SCENARIOS[name], ("value", "low", "high")
    result = analyze(name, seed, precision=0.05, temperature="300K", viscosity=1)
    at_fixed_length = analyze(name, seed, max_frames=ISF_FRAMES.get(name, 400))
    summary = result.summary()
    watched = result.dataset.isel(lag_time=result.dataset["watched"].values == 1)
    lags = watched["lag_time"].values
    msd = dict(zip(bounds, (watched[key].values for key in ("msd", "msd_low", "msd_high")), strict=True))
    fixed = at_fixed_length.dataset[["isf", "isf_low", "isf_high"]].dropna("lag_time")
    isf = dict(zip(bounds, (array.values for array in fixed.values()), strict=True))
    exponent = power_weights(lags) @ np.log(true_msd(name, lags, with_drift=False))
    errors = {
        "D": relative(summary["diffusion"], scenario.motion.diffusion),
        "Radius": relative(summary["radius"], STOKES_EINSTEIN / (scenario.motion.diffusion or np.nan)),
        "MSD": relative(msd, true_msd(name, lags)),
        "Exponent": relative(summary["exponent"], exponent),
        "ISF": relative(isf, scenario.isf(fixed["lag_time"].values, fixed["q_band"].values), 1),
    }
    codes = [warning["code"] for warning in summary["warnings"]]
    expected = {"drifting": ["drift"], "humming": ["vibration"], "jittering": ["vibration"]}.get(name, [])
    warned = [code for code in codes if code not in expected]
    return Run(summary["frames"]["analyzed"], summary["state"] == "converged", warned, errors)


def covered(errors: Floats) -> Mask:
    return (errors[..., 1] <= 0) & (errors[..., 2] >= 0)


def width(errors: list[Floats]) -> float:
    """The widest of the first points, which all runs have."""
    stacked = np.array([run[: min(map(len, errors))] for run in errors])
    half = np.sqrt(np.mean(((stacked[..., 2] - stacked[..., 1]) / 2) ** 2, axis=0))
    return float(np.max(half / (1.96 * stacked[..., 0].std(axis=0, ddof=1))))


def plot(studies: dict[str, list[Run]], path: str) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(len(studies), sharex=True, figsize=(8, 7), layout="constrained", squeeze=False)
    for axis, (name, runs) in zip(axes[:, 0], studies.items(), strict=True):
        errors = 100 * np.array([run.errors["D"][0] for run in runs])
        colours = np.where(covered(errors), "#0072b2", "#d55e00")
        axis.vlines(np.arange(len(runs)), errors[:, 1], errors[:, 2], colours.tolist(), linewidth=1)
        axis.axhline(0, color="black", linewidth=0.8)
        axis.set(ylabel="error of D (%)", title=f"{name}: {covered(errors).mean():.1%} hold the truth")
    axes[-1, 0].set_xlabel("run; each line is a 95% interval at the stop, orange where it misses")
    figure.savefig(path, dpi=90)


def main() -> None:
    options = arguments(__doc__, 200, ("beads", "slow", "blurred", "drifting"))
    quantities = ("D", "Radius", "MSD", "Exponent", "ISF")
    table_head("Scenario", "Converged", "Median frames", *quantities, "Width of D, MSD", "Bias of D", "Warned")
    studies = {}
    for name in options.scenarios:
        runs = studies[name] = over_seeds(run, name, options)
        errors = {key: [run.errors[key] for run in runs] for key in quantities}
        codes = sorted({code for run in runs for code in run.warnings})
        table_row(
            f"`{name}`",
            f"{sum(run.converged for run in runs)} of {len(runs)}",
            round(np.median([run.frames for run in runs])),
            *(f"{covered(np.concatenate(errors[key])).mean():.1%}" for key in quantities),
            f"{width(errors['D']):.2f}, {width(errors['MSD']):.2f}",
            f"{np.mean([error[0, 0] for error in errors['D']]):+.2%}",
            f"{np.mean([bool(run.warnings) for run in runs]):.1%} {' '.join(codes)}".strip(),
        )
    if options.plot:
        plot(studies, options.plot)


if __name__ == "__main__":
    main()
