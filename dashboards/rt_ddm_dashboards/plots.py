"""What each plot shows of a Result. The live page and the report both draw from here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from rt_ddm.data.arrays import Floats
from rt_ddm_dashboards import styles
from rt_ddm_dashboards.cards import pretty
from rt_ddm_dashboards.chart import Chart, Drawing, Scale, Series
from rt_ddm_dashboards.wording import Summary

CURVES = 4  # wave vectors shown, unless the user chooses


@dataclass(frozen=True)
class Shown:
    data: xr.Dataset
    summary: Summary
    chosen_q: Sequence[float] = ()

    def label(self, template: str) -> str:
        return pretty(template.format(**self.summary["units"]))

    def series(self, name: str, label: str, along: str, **at: Any) -> list[Series]:
        """A variable with its band, or nothing where the result lacks it."""
        if name not in self.data:
            return []
        parts = [self.data[key].isel(at).values if key in self.data else None for key in _with_bounds(name)]
        return [Series(label, self.data[along].values, *parts)]  # type: ignore[arg-type]

    def per_q(self, name: str, axis: str) -> list[Series]:
        """A variable over lag time, at a few wave vectors."""
        if name not in self.data or not self.data[name].size:
            return []
        q, usable = self.data[axis].values, np.flatnonzero(np.isfinite(self.data[name].values).any(axis=0))
        ends = self.data["q_band"].values if "q_band" in self.data and axis == "q" else q[usable]
        wanted = self.chosen_q or np.geomspace(ends[0], ends[-1], CURVES + 2)[1:-1]
        columns = dict.fromkeys(usable[np.abs(q[usable] - value).argmin()] for value in wanted)
        return [
            replace(series, colour=colour)
            for column, colour in zip(columns, styles.SERIES, strict=False)
            for series in self.series(
                name, self.label(f"q = {q[column]:.3g} /{{length}}"), "lag_time", **{axis: column}
            )
        ]


def _with_bounds(name: str) -> tuple[str, ...]:
    return name, f"{name}_low", f"{name}_high", f"{name}_measured"


def _guide(label: str, x: Floats, y: Floats) -> Series:
    return Series(label, x, y, colour=styles.GREY, guide=True)


LAG, Q = "Lag time ({time})", "q (1/{length})"


def _msd(shown: Shown) -> Drawing:
    series = shown.series("msd", "MSD, 95% band", "lag_time")
    lags, msd = series[0].x, series[0].y
    if (known := np.flatnonzero(np.isfinite(msd))).size:
        watched = np.where(shown.data["watched"].values == 1, msd, np.nan)
        series.append(replace(series[0], label="watched lags", y=watched, colour=styles.ORANGE, size=8, low=None))
        series.append(_guide("slope 1", lags[known], msd[known[0]] * lags[known] / lags[known[0]]))
    return Drawing(shown.label(LAG), shown.label("MSD ({length}^2)"), series)


def _isf(shown: Shown) -> Drawing:
    return Drawing(shown.label(LAG), "f(q, lag time) (no unit)", shown.per_q("isf", "q_band"))


def _precision(shown: Shown) -> Drawing:
    progress, now = shown.summary["convergence"], shown.summary["frames"]["analyzed"]
    frames, reached = (list(shown.data[name].values) if name in shown.data else [] for name in ("check", "precision"))
    if progress["reached"] and now not in frames:
        frames, reached = [*frames, now], [*reached, progress["reached"]]
    series = []
    if frames:
        x, y, target = np.array(frames, float), 100 * np.array(reached), 100 * progress["target"]
        span = np.array([x[0] / 1.2, max(progress["frames_needed"] or 0, x[-1]) * 1.2])
        series = [
            Series("reached", x, y),
            Series("target", span, np.full(2, target), colour=styles.GREEN, size=0),
        ]
        if progress["frames_needed"] and y[-1] > target:
            series.append(_guide("forecast", np.array([x[-1], progress["frames_needed"]]), np.array([y[-1], target])))
    return Drawing("Frames", "95% half-width (%)", series)


def _structure_function(shown: Shown) -> Drawing:
    return Drawing(shown.label(LAG), "D(q, lag time) (counts²)", shown.per_q("structure_function", "q"))


def _amplitude(shown: Shown) -> Drawing:
    series = []
    if shown.data["structure_function"].size:
        first = shown.data["structure_function"].values[0]
        series.append(
            Series("D at the first lag, all rings", shown.data["q"].values, first, colour=styles.GREY, size=2)
        )
    series += shown.series("amplitude", "A, rings used", "q_band")
    series += [replace(floor, colour=styles.ORANGE, size=3) for floor in shown.series("noise_floor", "B", "q_band")]
    return Drawing(shown.label(Q), "A, B and D (counts²)", series)


def _decay_rate(shown: Shown) -> Drawing:
    series = [replace(rate, x=rate.x**2) for rate in shown.series("decay_rate", "1 / decay time", "q_band")]
    if series and (diffusion := shown.summary["diffusion"]):
        series.append(_guide("D q²", series[0].x, diffusion["value"] * series[0].x))
    return Drawing(shown.label("q² (1/{length}^2)"), shown.label("Decay rate (1/{time})"), series)


def _over_time(shown: Shown) -> Drawing:
    series = shown.series("diffusion_over_time", "each stretch", "time")
    if series and (diffusion := shown.summary["diffusion"]):
        series.append(_guide("whole run", series[0].x, np.full(series[0].x.size, diffusion["value"])))
    return Drawing(shown.label("Time in the run ({time})"), shown.label("D ({length}^2/{time})"), series)


def _common_motion(shown: Shown) -> Drawing:
    series = [
        replace(path, colour=colour, size=0)
        for axis, colour in zip("xy", styles.SERIES, strict=False)
        for path in shown.series(f"common_motion_{axis}", axis, "motion_time")
    ]
    return Drawing(shown.label("Time in the run ({time})"), shown.label("Position ({length})"), series, "Not measured")


def _motion_spectrum(shown: Shown) -> Drawing:
    series = [replace(line, size=3) for line in shown.series("motion_spectrum", "latest frames", "motion_frequency")]
    unit = "Hz" if shown.summary["frame_interval"] else "1/frame"
    return Drawing(f"Frequency ({unit})", shown.label("Power density ({length}^2 {time})"), series, "Not measured")


def _moduli(shown: Shown) -> Drawing:
    parts = (("storage", "G' (storage)", styles.BLUE), ("loss", "G'' (loss)", styles.ORANGE))
    series = [
        replace(modulus, colour=colour)
        for name, label, colour in parts
        for modulus in shown.series(f"{name}_modulus", label, "frequency")
    ]
    return Drawing("Frequency (rad/s)", "Modulus (Pa)", series, "No modulus is resolved")


def _model_curves(shown: Shown) -> Drawing:
    return Drawing(shown.label(LAG), "f(q, lag time) (no unit)", shown.per_q("model_isf", "q_model"), "No fit")


def _model_rate(shown: Shown) -> Drawing:
    """The first parameter of a model is its decay time or its speed."""
    name = next((str(name) for name in shown.data.data_vars if str(name).startswith("model_")), "")
    title = f"{name.removeprefix('model_')} ({shown.data[name].attrs['units']})" if name else "Parameter"
    return Drawing(shown.label(Q), pretty(title), shown.series(name, "each ring alone", "q_model"), "No fit")


def _model_shape(shown: Shown) -> Drawing:
    names = [str(n) for n, array in shown.data.data_vars.items() if array.dims == ("q_model",) and array.units == "1"]
    shapes = [name for name in names if not name.endswith(("_low", "_high"))]
    series = [
        replace(part, colour=colour)
        for name, colour in zip(shapes, styles.SERIES, strict=False)
        for part in shown.series(name, name.removeprefix("model_").replace("_", " "), "q_model")
    ]
    return Drawing(shown.label(Q), "Value (no unit)", series, "No fit")


@dataclass(frozen=True)
class Plot:
    title: str
    draw: Callable[[Shown], Drawing]
    x: Scale = "log"
    y: Scale = "log"
    legend: str = "top_left"

    def chart(self, height: int) -> Chart:
        return Chart(self.title, self.x, self.y, self.legend, height)


MSD = Plot("Mean squared displacement", _msd)


def sections(summary: Summary) -> dict[str, list[Plot]]:
    tabs = {
        "Result": [
            MSD,
            Plot("Intermediate scattering function", _isf, y="linear", legend="top_right"),
            Plot("Precision", _precision, x="linear", y="linear", legend="top_right"),
        ],
        "Structure function": [
            Plot("Structure function", _structure_function, legend="bottom_right"),
            Plot("Amplitude and noise floor", _amplitude, legend="top_right"),
        ],
        "Decay rate": [Plot("Decay rate", _decay_rate)],
        "D over time": [Plot("D over time", _over_time, "linear", "linear", "top_right")],
        "Vibration": [
            Plot("Common motion of the image", _common_motion, "linear", "linear"),
            Plot("Spectrum of the common motion", _motion_spectrum, legend="top_right"),
        ],
    }
    if "moduli" in summary:
        tabs["Moduli"] = [Plot("Moduli", _moduli)]
    if "model" in summary:
        tabs["Model"] = [
            Plot("Fitted ISF", _model_curves, y="linear", legend="top_right"),
            Plot("Scaling with q", _model_rate, legend="top_right"),
            Plot("Shape and goodness of fit", _model_shape, y="linear"),
        ]
    return tabs
