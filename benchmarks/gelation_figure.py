"""Draws the picture of one gelation for the docs: python benchmarks/gelation_figure.py docs/gelation.png"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

import rt_ddm

BLUE, ORANGE = "#0072b2", "#d55e00"


def draw_stretches(axis: Axes, data: xr.Dataset, colours: np.ndarray) -> None:
    for msd, colour in zip(data["msd_over_time"], colours, strict=True):
        axis.loglog(data["lag_time"], msd, ".-", color=colour, markersize=3, linewidth=1)
    axis.set(xlabel="Lag time (s)", ylabel="MSD (µm²)", title="Each stretch, from blue to red")


def draw_master_curves(axis: Axes, data: xr.Dataset, colours: np.ndarray) -> None:
    for shift, msd, colour in zip(data["lag_shift"], data["reduced_msd"], colours, strict=True):
        axis.loglog(shift * data["lag_time"], msd, ".", color=colour, markersize=4)
    for side in ("liquid", "solid"):
        curve = data[f"master_curve_{side}"].dropna("reduced_lag")
        axis.loglog(curve["reduced_lag"], curve, "k", linewidth=0.8)
        axis.annotate(side, (curve["reduced_lag"][-3], curve[-3]), xytext=(-28, 8), textcoords="offset points")
    axis.set(xlabel="Reduced lag", ylabel="Reduced MSD", title="Shifted onto two master curves")
    axis.set(xlim=(1e-3, 1e3), ylim=(1e-2, 2e3))


def draw_shifts(axis: Axes, data: xr.Dataset) -> None:
    for name, label, colour in (("lag_shift", "on the lag (1/s)", BLUE), ("msd_shift", "on the MSD (1/µm²)", ORANGE)):
        axis.semilogy(data["segment_time"], data[name], ".-", color=colour, label=label)
        axis.fill_between(data["segment_time"], data[f"{name}_low"], data[f"{name}_high"], color=colour, alpha=0.2)
    axis.axvspan(float(data["gel_point_time_low"]), float(data["gel_point_time_high"]), color="0.85", zorder=0)
    axis.set(xlabel="Time in the run (s)", ylabel="Shift factor", title="The shifts vanish at the gel point")
    axis.legend(frameon=False, loc="upper right")


def main() -> None:
    result = rt_ddm.analyze("sim:critical-gel", segment="6s", exposure="1us")
    print({key: result.summary().get(key) for key in ("gel_point", "gel_time")})
    data = result.dataset
    colours = plt.get_cmap("turbo")(np.linspace(0.05, 0.95, data.sizes["segment_time"]))
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    draw_stretches(left, data, colours)
    draw_master_curves(middle, data, colours)
    draw_shifts(right, data)
    figure.savefig(sys.argv[1], dpi=90)


if __name__ == "__main__":
    main()
