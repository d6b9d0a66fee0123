"""The plots of directions, how uneven the sample is, the distribution, a beat, the maps and combined runs."""

from dataclasses import replace

import numpy as np

from rt_ddm_dashboards import styles
from rt_ddm_dashboards.cards import pretty
from rt_ddm_dashboards.chart import Drawing, Series
from rt_ddm_dashboards.shown import LAG, Shown, guide

DIFFUSION = "D ({length}^2/{time})"


def directions(shown: Shown) -> Drawing:
    angle = shown.summary["directions"]["angle"]
    names = [f"along {round(angle['value'] + turn) % 180}°" for turn in (0, 90)] if angle else ["one axis", "the other"]
    series = [
        without_gaps(replace(curve, colour=colour))
        for axis, name, colour in zip(("fast", "slow"), names, styles.SERIES, strict=False)
        for curve in shown.series(f"msd_{axis}", name, "lag_time")
    ]
    return Drawing(shown.label(LAG), shown.label("MSD along one axis ({length}^2)"), series)


def without_gaps(series: Series) -> Series:
    kept = np.isfinite(series.y)
    low, high = (None if bound is None else bound[kept] for bound in (series.low, series.high))
    return replace(series, x=series.x[kept], y=series.y[kept], low=low, high=high)


def non_gaussian(shown: Shown) -> Drawing:
    series = [without_gaps(curve) for curve in shown.series("non_gaussian", "measured", "lag_time")]
    series += [guide("probes all alike", curve.x[[0, -1]], np.zeros(2)) for curve in series]
    return Drawing(shown.label(LAG), "Non-Gaussian parameter", series, "The decay does not show it")


def distribution(shown: Shown) -> Drawing:
    found = shown.summary["distribution"]
    key, axis = ("radius", "Radius (µm)") if found["radius"] else ("diffusion", shown.label(DIFFUSION))
    series = [
        replace(curve, size=3) for curve in shown.series("distribution_weight", "regularised", f"distribution_{key}")
    ]
    for peak in found["peaks"]:
        span, height = np.array([peak[key]["low"], peak[key]["high"]]), 1.15 * max(found["weight"])
        series.append(Series("peaks, 95%", span, np.full(2, height), colour=styles.ORANGE))
    return Drawing(axis, "Share of the scattered intensity", series, f"Cannot tell: {found['failure']}")


def beat(shown: Shown) -> Drawing:
    series = shown.series("beat_change", "measured", "beat_lag_time")
    series += [
        replace(fit, colour=styles.ORANGE, size=0) for fit in shown.series("beat_fit", "fitted", "beat_lag_time")
    ]
    return Drawing(shown.label(LAG), "Change of the image (counts²)", series)


def tile_map(name: str, shown: Shown) -> Drawing:
    """One Series, whose x and points hold the tiles' edges along x and y."""
    labels = shown.label("x ({length})"), shown.label("y ({length})")
    if (key := f"{name}_map") not in shown.data:
        return Drawing(*labels)
    x, y = (
        np.linspace(0, middles[0] + middles[-1], middles.size + 1)
        for middles in (shown.data["tile_x"].values, shown.data["tile_y"].values)
    )
    title = pretty(f"{'D' if name == 'diffusion' else name.capitalize()} ({shown.data[key].attrs['units']})")
    values, low, high = (shown.data[key + ending].values for ending in ("", "_low", "_high"))
    return Drawing(*labels, [Series(title, x, values, low, high, points=y)])


def runs(shown: Shown) -> Drawing:
    name = next((name for name in ("speed", "diffusion", "beat_frequency") if name in shown.data), "")
    if not name:
        return Drawing("Run", "")
    data, endings = shown.data, ("", "_low", "_high")
    each = []
    for run in data["run"].values:
        value, low, high = (np.full(2, float(data[f"{name}_of_run{end}"].sel(run=run))) for end in endings)
        each.append(Series("each run", run + np.array([-0.3, 0.3]), value, low, high, size=0))
    value, low, high = (np.full(2, float(data[name + ending])) for ending in endings)
    together = Series("combined", np.array([0.5, len(each) + 0.5]), value, low, high, colour=styles.ORANGE, size=0)
    return Drawing(
        "Run", pretty(f"{name.replace('_', ' ').capitalize()} ({data[name].attrs['units']})"), [*each, together]
    )
