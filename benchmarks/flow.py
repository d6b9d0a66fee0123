"""D of beads in a fast flow, in a field of 256 px that fresh particles enter. Each seed has a direction of its own.

The scenarios are the speeds, in px per frame. A run stops when D is within 5%.
"""

from functools import partial
from typing import Any

import numpy as np

import saved_sums
from rt_ddm.sources.simulator.scenarios import flowing
from study import arguments, over_seeds, table_head, table_row


def run(speed: str, seed: int) -> tuple[float, ...]:
    """Return whether D holds, its error, its half-width, the share of lags held, the speed's error and the frames."""
    scenario = flowing(float(speed), np.random.default_rng(seed).uniform(0, 2 * np.pi))
    options: dict[str, Any] = {"precision": 0.05, "stop_on": "diffusion", "remove_drift": True, "max_frames": 2000}
    summary: Any = saved_sums.analyze(f"flow-{speed}-{seed}", partial(scenario.movie, seed), **options).summary()
    if summary["trust"]["level"] == "unusable":
        return (0.0, *[np.nan] * 5)
    low, value, high = (summary["diffusion"][part] / scenario.motion.diffusion for part in ("low", "value", "high"))
    msd = summary["msd"]
    curve = scenario.msd(np.array(msd["lag_time"]), with_drift=False)
    held = np.mean((msd["low"] <= curve) & (curve <= msd["high"]))
    speed_error = np.hypot(summary["drift"]["x"], summary["drift"]["y"]) / float(speed) - 1
    return float(low <= 1 <= high), value - 1, (high - low) / 2, held, speed_error, summary["frames"]["analyzed"]


def main() -> None:
    options = arguments(__doc__, 100, ("0.8", "1.5", "3", "6", "10"))
    of_d = ("D holds", "Mean error", "Largest error", "Half-width")
    table_head("Flow, px per frame", "Answered", *of_d, "MSD holds", "Largest error of the speed", "Frames")
    for speed in options.scenarios:
        holds, error, width, held, speed_error, frames = np.transpose(over_seeds(run, speed, options))
        table_row(
            speed,
            f"{np.isfinite(error).mean():.0%}",
            f"{holds.mean():.0%}",
            f"{np.nanmean(error):+.1%}",
            f"{np.nanmax(np.abs(error)):.1%}",
            f"{np.nanmedian(width):.1%}",
            f"{np.nanmean(held):.0%}",
            f"{np.nanmax(np.abs(speed_error)):.1%}",
            f"{np.nanmedian(frames):.0f}",
        )


if __name__ == "__main__":
    main()
