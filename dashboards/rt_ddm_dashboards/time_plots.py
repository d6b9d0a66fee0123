"""What the plots along the run's time show."""

from dataclasses import replace

import numpy as np
from bokeh.palettes import interp_palette

from rt_ddm_dashboards import styles
from rt_ddm_dashboards.chart import Drawing, Series
from rt_ddm_dashboards.shown import LAG, Shown, guide

TIME = "Time in the run ({time})"
MAX_CURVES = 8
EARLY_TO_LATE = interp_palette(("#3b82f6", "#c05bc4", "#e69f00"), 256)  # each shows in both themes
MODULUS_LAG = 3  # the place among the lags at which moduli are followed, which is the middle of the first decade


def diffusion(shown: Shown) -> Drawing:
    series = shown.series("diffusion_over_time", "each stretch", "time")
    if series and (answer := shown.summary["diffusion"]):
        series.append(guide("result", series[0].x, np.full(series[0].x.size, answer["value"])))
    return Drawing(shown.label(TIME), shown.label("D ({length}^2/{time})"), series)


def common_motion(shown: Shown) -> Drawing:
    series = [
        replace(path, colour=colour, size=0, low=None)  # Two overlapping bands would hide both traces.
        for axis, colour in zip("xy", styles.SERIES, strict=False)
        for path in shown.series(f"common_motion_{axis}", axis, "motion_time")
    ]
    return Drawing(shown.label(TIME), shown.label("Position ({length})"), series, "Not measured")


def motion_spectrum(shown: Shown) -> Drawing:
    series = [replace(line, size=3) for line in shown.series("motion_spectrum", "latest frames", "motion_frequency")]
    unit = "Hz" if shown.summary["frame_interval"] else "1/frame"
    return Drawing(f"Frequency ({unit})", shown.label("Power density ({length}^2 {time})"), series, "Not measured")


def msd_curves(shown: Shown) -> Drawing:
    """Coloured by time, from blue to orange."""
    count = shown.data.sizes.get("segment_time", 0)
    rows = np.unique(np.linspace(0, count - 1, min(count, MAX_CURVES)).round().astype(int))
    series = [
        replace(curve, colour=EARLY_TO_LATE[255 * row // max(count - 1, 1)], size=3)
        for row in rows
        for curve in shown.series(
            "msd_over_time",
            shown.label(f"{shown.data['segment_time'].values[row]:.4g} {{time}}"),
            "lag_time",
            segment_time=row,
        )
    ]
    return Drawing(shown.label(LAG), shown.label("MSD ({length}^2)"), series)


def exponent(shown: Shown) -> Drawing:
    series = shown.series("exponent_over_time", "exponent", "segment_time")
    if series:
        series.append(guide("G' = G''", series[0].x, np.full(series[0].x.size, 0.5)))
    if series and (gel := shown.summary["gel_time"]):
        times = np.array([gel["low"], gel["value"], gel["high"]])
        series.append(Series("gel time, 95%", times, np.full(3, 0.5), colour=styles.ORANGE, size=8))
    return Drawing(shown.label(TIME), "Exponent of the MSD (no unit)", series)


def moduli(shown: Shown) -> Drawing:
    if "storage_modulus_over_time" not in shown.data or shown.data.sizes["lag_time"] <= MODULUS_LAG:
        return Drawing(shown.label(TIME), "Modulus (Pa)", absent="Needs --radius, --temperature and a calibration")
    series = [
        replace(modulus, colour=colour)
        for name, label, colour in (("storage", "G' (storage)", styles.BLUE), ("loss", "G'' (loss)", styles.ORANGE))
        for modulus in shown.series(f"{name}_modulus_over_time", label, "segment_time", lag_time=MODULUS_LAG)
    ]
    frequency = 1 / shown.data["lag_time"].values[MODULUS_LAG]
    return Drawing(shown.label(TIME), f"Modulus at {frequency:.3g} rad/s (Pa)", series)


def two_time(shown: Shown) -> Drawing:
    """At the middle one of its wave numbers, or that nearest to the first one chosen."""
    if "two_time" not in shown.data or shown.data.sizes["first_time"] < 2:
        return Drawing(shown.label(TIME), shown.label(TIME))
    q = shown.data["q_two_time"].values
    ring = int(np.abs(q - shown.chosen_q[0]).argmin()) if shown.chosen_q else q.size // 2
    label = shown.label(f"Correlation at q = {q[ring]:.3g} /{{length}}")
    image = Series(label, shown.data["first_time"].values, shown.data["two_time"].values[ring])
    return Drawing(shown.label(TIME), shown.label(TIME), [image])
