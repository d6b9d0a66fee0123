"""The pages' text, as HTML. Everything that is not markup of our own passes through `text`."""

import html
import re
from collections.abc import Iterable

from bokeh.models.widgets import Div

from rt_ddm.data.run_state import RunState
from rt_ddm_dashboards import styles, wording
from rt_ddm_dashboards.view import AcquisitionState
from rt_ddm_dashboards.wording import Summary

_TONES: dict[str, str] = {
    RunState.CONVERGED: "good",
    RunState.FAILED: "bad",
    AcquisitionState.ACQUIRING: "busy",
    AcquisitionState.WAITING: "busy",
    AcquisitionState.STALLED: "warn",
    AcquisitionState.BLOCKED: "bad",
}


def text(value: object) -> str:
    return html.escape(str(value).encode(errors="replace").decode())


def pretty(words: str) -> str:
    """Units as they are printed."""
    return re.sub(r"\bum\b", "µm", words).replace("^2", "²")


def div(content: str = "") -> Div:
    return Div(text=content, stylesheets=[styles.TEXT_CSS], sizing_mode="stretch_width", disable_math=True, margin=0)


def top(summary: Summary, state: str, reason: str, time_left: str = "") -> str:
    """What the result is, whether to trust it, and how much longer."""
    first, *others = wording.answers(summary)
    value = f"{first.value} <small>{text(pretty(first.unit))}</small>" if first.value else "<small>cannot tell</small>"
    interval = f"95% interval {first.interval}" if first.value else ""
    rest = " · ".join(pretty(f"{a.name} {a.value} ({a.interval}) {a.unit}") for a in others if a.value)
    return (
        f'<div class="top"><div class="card"><div id="state" class="big {_TONES.get(state, "")}">'
        f'{text(state.capitalize())}</div><div id="reason">{text(pretty(reason))}</div></div>'
        f'<div class="card"><div id="answer" class="big">{first.name} {"= " if first.value else ""}{value}</div>'
        f'<div>{interval}</div><div class="dim">{text(rest)}</div></div>'
        f'<div class="card short">{_progress(summary, time_left)}</div></div>'
    )


def _progress(summary: Summary, time_left: str) -> str:
    progress, analyzed = summary["convergence"], summary["frames"]["analyzed"]
    share = 1.0 if progress["converged_at"] else analyzed / (progress["frames_needed"] or float("inf"))
    reached = f"±{progress['reached']:.1%}, " if progress["reached"] else ""
    headline = f"{time_left.removeprefix('about ')} <small>to go</small>" if time_left else ""
    return (
        f'<div id="left" class="big">{headline or f"{analyzed} <small>frames</small>"}</div>'
        f'<div class="bar"><div style="width: {min(share, 1):.0%}"></div></div>'
        f'<div id="target" class="dim">{reached}target ±{progress["target"] * 100:g}%</div>'
    )


def warnings(summary: Summary, notes: Iterable[str] = (), said: str = "") -> str:
    """A message that is `said` in the headline already is not repeated."""
    items = [(warning["code"], warning["message"]) for warning in summary["warnings"]]
    # A stream's first frame may calibrate it.
    if summary["state"] == RunState.RUNNING and not summary["frames"]["analyzed"]:
        items = [item for item in items if item[0] != "uncalibrated"]
    return "".join(
        f'<div class="card warning"><b>{text(code.replace("_", " "))}</b> '
        f"{'See above.' if message in said else text(pretty(message))}</div>"
        for code, message in (*items, *(("note", note) for note in notes))
    )


def facts(rows: Iterable[tuple[str, object]], style: str = "") -> str:
    cells = "".join(f"<tr><th>{text(name)}</th><td>{text(value)}</td></tr>" for name, value in rows)
    return f'<div class="card {style}"><table>{cells}</table></div>'
