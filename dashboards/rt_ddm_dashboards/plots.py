"""What each plot shows of a Result. The live page and the report both draw from here."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from rt_ddm.results.decay_arrays import INITIAL
from rt_ddm_dashboards import compared_plots, fit_plots, further_plots, law_wording, styles, time_plots
from rt_ddm_dashboards.cards import pretty
from rt_ddm_dashboards.chart import Chart, Drawing, Scale, Series
from rt_ddm_dashboards.shown import LAG, Q, Shown, guide
from rt_ddm_dashboards.tile_chart import TileChart
from rt_ddm_dashboards.two_time_chart import TwoTimeChart

AnyChart = Chart | TwoTimeChart | TileChart
_MAPS = {"diffusion": "D", "speed": "the speed", "frequency": "the frequency"}
_SHORT_TITLES = {"Mean squared displacement": "MSD", "Intermediate scattering function": "ISF"}


def _msd(shown: Shown) -> Drawing:
    series = shown.series("msd", "MSD, 95% band", "lag_time")
    lags, msd = series[0].x, series[0].y
    if (known := np.flatnonzero(np.isfinite(msd))).size:
        watched = np.where(shown.data["watched"].values == 1, msd, np.nan)
        series.append(replace(series[0], label="watched lags", y=watched, colour=styles.ORANGE, size=8, low=None))
        series.append(guide("slope 1", lags[known], msd[known[0]] * lags[known] / lags[known[0]]))
    series += _of_law(shown, "law_msd", law_wording.title(shown.summary), "lag_time", styles.GREEN)
    series += compared_plots.msd(shown)
    return Drawing(shown.label(LAG), shown.label("MSD ({length}^2)"), series)


def _of_law(shown: Shown, name: str, label: str, along: str, colour: str) -> list[Series]:
    """Return a curve of the material's law, as a line in its band."""
    return [replace(curve, colour=colour, size=0) for curve in shown.series(name, label, along)]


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
            Series("sampling", x, y),
            Series("target", span, np.full(2, target), colour=styles.GREEN, size=0),
        ]
        if progress["total"]:
            series.append(Series("whole interval", x[-1:], np.array([100 * progress["total"]]), colour=styles.ORANGE))
        if progress["frames_needed"] and y[-1] > target:
            series.append(guide("forecast", np.array([x[-1], progress["frames_needed"]]), np.array([y[-1], target])))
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
    """Draw the rate over q^2 beside D q^2 for diffusion, and otherwise over q, beside the slopes 1 and 2."""
    is_initial = "decay_rate" in shown.data and shown.data["decay_rate"].attrs.get("long_name") == INITIAL
    series = shown.series("decay_rate", "initial slope of -log f" if is_initial else "1 / decay time", "q_band")
    series = [further_plots.without_gaps(rate) for rate in series]
    y_label = shown.label("Decay rate (1/{time})")
    if series and (diffusion := shown.summary["diffusion"]) and shown.summary["motion"]["kind"] != "directed":
        square = series[0].x ** 2
        series = [replace(series[0], x=square), guide("D q²", square, diffusion["value"] * square)]
        return Drawing(shown.label("q² (1/{length}^2)"), y_label, series)
    if series and (rate := shown.summary["decay_rate"]):
        q = series[0].x
        series.append(guide("slope 1, directed", q, rate["value"] * q / rate["q"]))
        series.append(
            replace(guide("slope 2, diffusive", q, rate["value"] * (q / rate["q"]) ** 2), colour=styles.GREEN)
        )
    return Drawing(shown.label(Q), y_label, series)


def _moduli(shown: Shown) -> Drawing:
    parts = (("storage", "G' (storage)", styles.BLUE), ("loss", "G'' (loss)", styles.ORANGE))
    series = [
        replace(modulus, colour=colour)
        for name, label, colour in parts
        for modulus in shown.series(f"{name}_modulus", label, "frequency")
    ]
    for name, symbol, colour in (("storage", "G'", styles.NAVY), ("loss", "G''", styles.RED)):
        label = f"{symbol}, {law_wording.title(shown.summary)}"
        series += _of_law(shown, f"law_{name}_modulus", label, "law_frequency", colour)
    series += compared_plots.moduli(shown)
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
    kind: Literal["curves", "two-time", "tiles"] = "curves"

    @property
    def file_stem(self) -> str:
        return re.sub(r"\W+", "_", self.title.lower())

    @property
    def short_title(self) -> str:
        return _SHORT_TITLES.get(self.title, self.title)

    def chart(self, height: int | None) -> AnyChart:
        if self.kind != "curves":
            return (TileChart if self.kind == "tiles" else TwoTimeChart)(self.title, height)
        return Chart(self.title, self.x, self.y, self.legend, height)


MSD = Plot("Mean squared displacement", _msd)


def _table_alone(shown: Shown) -> dict[str, list[Plot]]:
    """Return a tab for a compared MSD that cannot share our axes."""
    plot = Plot("To compare this MSD, give the pixel size and frame rate", compared_plots.msd_alone)
    return {"Table": [plot]} if compared_plots.needs_calibration(shown) else {}


def sections(shown: Shown) -> dict[str, list[Plot]]:
    """Return the plots of each tab. A sample that has no MSD leads with what it has."""
    summary = shown.summary
    decay_rate = Plot("Decay rate", _decay_rate)
    leads_with_decay = not summary["msd"]["value"] and bool(summary["decay_rate"])
    over_rounds = [
        Plot("Answer at each visit", time_plots.answer_over_rounds, "linear", "linear", "top_right"),
        Plot("MSD at each visit", time_plots.msd_over_rounds),
    ]
    rounds = {"Rounds": over_rounds} if "visit_lag_time" in shown.data.dims else {}
    if "run" in shown.data:
        has_answer = any(name.endswith("_of_run") for name in map(str, shown.data.data_vars))
        runs = [Plot("The runs", further_plots.runs, "linear", "linear")] * has_answer
        moduli = {"Moduli": [Plot("Moduli", _moduli, legend="bottom_right")]} if "moduli" in summary else {}
        return rounds | {"Result": [decay_rate if leads_with_decay else MSD, *runs]} | moduli | _table_alone(shown)
    isf = Plot("Intermediate scattering function", _isf, y="linear", legend="top_right")
    precision = Plot("Precision", _precision, x="linear", y="linear", legend="top_right")
    tabs = {
        "Result": [isf, decay_rate, precision] if leads_with_decay else [MSD, isf, precision],
        "Structure function": [
            Plot("Structure function", _structure_function, legend="bottom_right"),
            Plot("Amplitude and noise floor", _amplitude, legend="top_right"),
        ],
        "Fit": [
            Plot("Data and fit", fit_plots.data_and_fit, legend="bottom_right"),
            Plot("Residuals", fit_plots.residuals, y="linear"),
            Plot("Bands used", fit_plots.bands_used, legend="bottom_left"),
        ],
        "Decay rate": [decay_rate],
        "Directions": [Plot("MSD along each axis", further_plots.directions)],
        "Probes": [Plot("Non-Gaussian parameter", further_plots.non_gaussian, y="linear")],
        "D over time": [
            Plot("D over time", time_plots.diffusion, "linear", "linear", "top_right"),
            Plot("Two-time map", time_plots.two_time, kind="two-time"),
        ],
        "Vibration": [
            Plot("Common motion of the image", time_plots.common_motion, "linear", "linear"),
            Plot("Spectrum of the common motion", time_plots.motion_spectrum, legend="top_right"),
        ],
    }
    if leads_with_decay:
        del tabs["Decay rate"], tabs["Directions"], tabs["Probes"]
        tabs["D over time"] = tabs["D over time"][1:]
        tabs = {"Over time" if title == "D over time" else title: plots for title, plots in tabs.items()}
    if rounds:  # Its axis of time is that of the visits.
        tabs = rounds | {title: plots for title, plots in tabs.items() if title != "D over time"}
    elif "gel_time" in summary:
        kinetics = [
            Plot("MSD of each stretch", time_plots.msd_curves),
            Plot("Exponent over time", time_plots.exponent, "linear", "linear", "top_right"),
            Plot("Moduli over time", time_plots.moduli, x="linear"),
        ]
        gel_point = [
            Plot("Master curves", time_plots.master_curves),
            Plot("Shift factors", time_plots.shift_factors, x="linear", legend="bottom_left"),
        ]
        tabs = {"Kinetics": kinetics} | ({"Gel point": gel_point} if summary.get("gel_point") else {}) | tabs
    if "moduli" in summary or "compared_frequency" in shown.data:
        tabs["Moduli"] = [Plot("Moduli", _moduli, legend="bottom_right")]
    tabs |= _table_alone(shown)
    if "distribution" in summary:
        tabs = {"Distribution": [Plot("Distribution", further_plots.distribution, y="linear")]} | tabs
    if maps := [name for name in _MAPS if f"{name}_map" in shown.data]:
        maps = [name for name in maps if shown.data[f"{name}_map"].notnull().any()] or maps[-1:]
        tabs["Map"] = [
            Plot(f"Map of {_MAPS[name]}", partial(further_plots.tile_map, name), kind="tiles") for name in maps
        ]
    if "frequency" in summary:
        tabs = {"Beat": [Plot("Beat", further_plots.beat, "linear", "linear", "bottom_right")]} | tabs
    elif "model" in summary:
        tabs["Model"] = [
            Plot("Fitted ISF", _model_curves, y="linear", legend="top_right"),
            Plot("Scaling with q", _model_rate, legend="top_right"),
            Plot("Shape and goodness of fit", _model_shape, y="linear"),
        ]
    return tabs
