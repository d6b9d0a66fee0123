"""One offline HTML page that compares the recordings of a batch."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
from bokeh.layouts import row

from rt_ddm_dashboards import cards, styles, wording
from rt_ddm_dashboards.chart import Chart, Drawing, Series
from rt_ddm_dashboards.report import page_html
from rt_ddm_dashboards.wording import Summary

HEIGHT = 400  # px
_PARTS = ("value", "low", "high")


@dataclass(frozen=True)
class Entry:
    name: str
    summary: Summary | None
    error: str


def comparison_html(entries: list[Entry], *, light: bool) -> str:
    """Only results in the same units share the plots: calibrated ones, if there are any."""
    summaries = [entry.summary for entry in entries if entry.summary]
    units = max((summary["units"] for summary in summaries), key=lambda u: (u["length"], u["time"]), default=None)
    curves, answers = [], []
    for (number, entry), colour in zip(enumerate(entries, 1), cycle(styles.SERIES)):
        if entry.summary and entry.summary["units"] == units and (diffusion := entry.summary["diffusion"]):
            label, msd = f"{number}: {entry.name}", entry.summary["msd"]
            lags, value, low, high = (np.array(msd[key], float) for key in ("lag_time", *_PARTS))
            curves.append(Series(label, lags, value, low, high, colour=colour, size=4))
            value, low, high = (np.full(2, diffusion[key], float) for key in _PARTS)
            answers.append(Series(label, number + np.array([-0.3, 0.3]), value, low, high, colour=colour, size=4))

    length, time = (units or {"length": "um", "time": "s"}).values()
    msd_chart = Chart("Mean squared displacement", "log", "log", "top_left", HEIGHT)
    msd_chart.draw(Drawing(f"Lag time ({time})", cards.pretty(f"MSD ({length}^2)"), curves, "No result"))
    msd_chart.figure.legend.visible = len(curves) <= len(styles.SERIES)
    answer_chart = Chart("D with its 95% interval", "linear", "linear", "top_left", HEIGHT)
    answer_chart.draw(Drawing("Row of the table", cards.pretty(f"D ({length}^2/{time})"), answers, "No result"))
    answer_chart.figure.legend.visible = False
    charts = row(msd_chart.figure, answer_chart.figure, sizing_mode="stretch_width")
    heading = cards.div(f"<h1>{len(entries)} recordings</h1>")
    return page_html([heading, charts, cards.div(_table(entries))], "rt-ddm comparison", light=light)


def _table(entries: list[Entry]) -> str:
    lines = [
        "<tr>"
        + "".join(f"<th>{title}</th>" for title in ("Row", "Name", "Trust", "State", "Result", "Warnings"))
        + "</tr>"
    ]
    for number, entry in enumerate(entries, 1):
        trust, state, result, codes = "", "failed", entry.error, ""
        if summary := entry.summary:
            state, result = summary["state"], cards.pretty(str(wording.answers(summary)[0]))
            trust = cards.pretty(wording.trust_line(summary))
            codes = ", ".join(warning["code"] for warning in summary["warnings"] if warning["severity"] != "note")
        cells = "".join(f"<td>{cards.text(cell)}</td>" for cell in (number, entry.name, trust, state, result))
        lines.append(f'<tr>{cells}<td class="warn">{cards.text(codes)}</td></tr>')
    return f'<div class="card"><table>{"".join(lines)}</table></div>'
