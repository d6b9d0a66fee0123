"""Real videos and structure functions, beside particle tracking and their authors' fits.

`RT_DDM_TEST_DATA` names their folder. The videos get their calibration and no other option.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np

import rt_ddm
from public_samples import MATRICES, VIDEOS, matrix
from study import table_head, table_row

UNITS = {"diffusion": "µm²/s", "speed": "µm/s"}


def row(name: str, measured: Any, unit: str, reference: float, summary: rt_ddm.Summary) -> None:
    codes = ", ".join(f"`{warning['code']}`" for warning in summary["warnings"])
    interval = "{value:.3g} ({low:.3g} to {high:.3g})".format(**measured)
    table_row(f"`{name}`", unit, reference, interval, codes or "none")


def plot(data: Path, path: str) -> None:
    """The whole drift-free MSD beside trackpy's, and both over the lag time."""
    import matplotlib.pyplot as plt

    from tracking import SETTINGS, track

    figure, axes = plt.subplots(2, len(SETTINGS), sharex="col", figsize=(9, 6), layout="constrained")
    for name, column in zip(SETTINGS, axes.T, strict=True):
        video, tracked = VIDEOS[name], track(data, name)
        msd = rt_ddm.analyze(
            data / video.path, pixel_size=video.pixel_size, frame_interval=video.frame_interval, remove_drift=True
        ).summary()["msd"]
        lag, tracked_lag = np.array(msd["lag_time"]), tracked.lags * video.frame_interval
        for axis, power in zip(column, (0, 1), strict=True):
            axis.fill_between(lag, msd["low"] / (4 * lag) ** power, msd["high"] / (4 * lag) ** power, alpha=0.3)
            axis.plot(lag, msd["value"] / (4 * lag) ** power, ".-", label="rt-ddm, 95% band")
            axis.plot(tracked_lag, tracked.msd * video.pixel_size**2 / (4 * tracked_lag) ** power, "k", label="trackpy")
        column[0].set(title=name, xscale="log", yscale="log", ylabel="MSD (µm²)")
        column[1].set(xlabel="Lag time (s)", ylabel="MSD / (4 lag time) (µm²/s)", ylim=(0, None))
    axes[0, 0].legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", help="write the comparison with trackpy here")
    picture = parser.parse_args().plot
    data = Path(os.environ["RT_DDM_TEST_DATA"])
    table_head("Sample", "Unit", "Reference", "rt-ddm", "Warnings")
    for name, video in VIDEOS.items():
        result = rt_ddm.analyze(data / video.path, pixel_size=video.pixel_size, frame_interval=video.frame_interval)
        row(name, result.summary()["diffusion"], UNITS["diffusion"], video.diffusion, result.summary())
    for name, (model, answer, published) in MATRICES.items():
        summary = rt_ddm.analyze_structure_function(*matrix(data, name), model=model).summary()
        row(name, summary["model"]["parameters"][answer], UNITS[answer], published, summary)
    if picture:
        plot(data, picture)


if __name__ == "__main__":
    main()
