"""Stiff, slow and changing samples: how often the intervals hold the truth, and how wide they are.

Width is the root mean square half-width over 1.96 times the scatter between seeds.
"""

from typing import Any

import numpy as np

from rt_ddm.sources.simulator.motion import Setting
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import analyze, arguments, over_seeds, table_head, table_row, true_msd

SEGMENT = 250
STIFF = "MSD at the stop, lags 4 to 32"
COMPARED = {
    **dict.fromkeys(("stiff-faint", "stiff", "stiff-soft", "stiff-dusty"), STIFF),
    "nanoparticles-slow": "D after 2500 frames",
    "setting": f"MSD of each stretch of {SEGMENT} frames, lags 1 to 10",
    "settling": "D at the stop",
    "swapped": "D at the stop",
}


def run(name: str, seed: int) -> tuple[Any, bool, int]:
    """Rows of the value and its bounds over the truth, whether the run converged, and its first frame used."""
    motion = SCENARIOS[name].motion
    if isinstance(motion, Setting):
        data = analyze(name, seed, segment=SEGMENT).dataset.sel(lag_time=slice(1, 10))
        truth = np.array([motion.msd_at(time, data["lag_time"].values) for time in data["segment_time"].values])
        return (
            np.column_stack([(data[f"msd_over_time{part}"].values / truth).ravel() for part in ("", "_low", "_high")]),
            False,
            0,
        )
    stops = {} if name == "nanoparticles-slow" else {"precision": 0.05, "max_frames": 2500 if "stiff" in name else 8000}
    summary: Any = analyze(name, seed, **stops).summary()
    if (earlier := SCENARIOS[name].earlier) and summary["frames"]["analyzed"] <= earlier[1]:
        motion = earlier[0]  # The run ended before the swap.
    rows = np.full((1, 3), np.nan)
    if "stiff" in name and summary["msd"]["value"]:
        lags, *parts = np.array(list(summary["msd"].values()))
        rows = (parts / true_msd(name, lags)).T[(lags >= 4) & (lags <= 32)]
    elif "stiff" not in name and summary["diffusion"]:
        rows = np.array([list(summary["diffusion"].values())]) / motion.diffusion
    return rows, summary["state"] == "converged", summary["frames"]["first_used"]


def main() -> None:
    options = arguments(__doc__, 100, COMPARED)
    table_head(
        "Scenario", "Compared", "Converged", "Hold the truth", "Bias", "Width", "High over low", "First frame used"
    )
    for name in options.scenarios:
        rows, converged, first = zip(*over_seeds(run, name, options), strict=True)
        value, low, high = np.concatenate(rows).T
        width = np.sqrt(np.nanmean((high - low) ** 2)) / 2 / (1.96 * np.nanstd(value))
        table_row(
            f"`{name}`",
            COMPARED[name],
            f"{sum(converged)} of {len(rows)}",
            f"{np.mean((low <= 1) & (high >= 1)):.0%}",
            f"{np.nanmean(value) - 1:+.1%}",
            f"{width:.2f}",
            f"{np.nanmedian(high / low):.2f}",
            f"{np.median(first):.0f}",
        )


if __name__ == "__main__":
    main()
