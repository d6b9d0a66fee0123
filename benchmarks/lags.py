"""How often the MSD's band holds the truth at each lag, out to the last one reported, in runs of 1500 frames."""

from typing import Any

import numpy as np

from study import analyze, arguments, over_seeds, table_head, table_row, true_msd

FRAMES = 1500
SHOWN = (1, 4, 16, 32, 64, 128)


def run(name: str, seed: int) -> Any:
    """(lags, 3): the lag, whether its band holds the truth, and the band's high over low."""
    msd = analyze(name, seed, max_frames=FRAMES).summary()["msd"]
    truth = true_msd(name, msd["lag_time"])
    return np.column_stack(
        [msd["lag_time"], (msd["low"] <= truth) & (truth <= msd["high"]), np.divide(msd["high"], msd["low"])]
    )


def main() -> None:
    options = arguments(__doc__, 100, ("beads", "slice", "widefield", "nanoparticles", "trapped", "trapped-slice"))
    table_head("Scenario", *(f"Lag {lag}" for lag in SHOWN), "All lags", "Last lag", "Ends at", "Narrow to")
    for name in options.scenarios:
        runs = over_seeds(run, name, options)
        every, last = np.concatenate(runs), np.array([rows[-1] for rows in runs])
        at_lags = [every[every[:, 0] == lag, 1] for lag in SHOWN]
        narrow = [rows[np.logical_and.accumulate(rows[:, 2] < 2), 0].max(initial=0) for rows in runs]
        table_row(
            f"`{name}`",
            *(f"{held.mean():.0%}" if held.size >= len(runs) / 4 else "" for held in at_lags),
            f"{every[:, 1].mean():.0%}",
            f"{last[:, 1].mean():.0%}",
            f"{np.median(last[:, 0]):g}",
            f"{np.percentile(narrow, 5, method='lower'):g}",
        )


if __name__ == "__main__":
    main()
