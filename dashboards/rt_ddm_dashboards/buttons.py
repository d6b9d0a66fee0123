"""The live page's row of controls."""

from collections.abc import Callable
from typing import Any

from bokeh.layouts import row
from bokeh.models import CustomJS
from bokeh.models.widgets import Button, TextInput, Toggle

from rt_ddm import InputError
from rt_ddm_dashboards import cards, styles
from rt_ddm_dashboards.view import Controls, LiveView

_DOWNLOADS = {"msd.csv": "MSD CSV", "isf.csv": "ISF CSV", "result.nc": "netCDF", "report.html": "Report"}


class Buttons:
    """They show the run's state, not the last click, so every viewer sees the same."""

    def __init__(self, controls: Controls, set_light: Callable[[bool], None]) -> None:
        self.complaint = ""  # about the precision that this viewer typed
        self._controls, self._known = controls, (0.0, True)
        style: dict[str, Any] = {"stylesheets": [styles.WIDGET_CSS], "height": 32, "margin": (6, 6, 2, 0)}
        self._stop = Button(label="Stop", button_type="danger", width=90, **style)
        self._going = Toggle(label="Keep going past convergence", **style)
        self._precision = TextInput(prefix="Precision", width=140, **style)
        restart, light = Button(label="New sample", **style), Toggle(label="Light", **style)
        self._stop.on_click(controls.stop)
        restart.on_click(controls.restart)
        self._going.on_change("active", self._toggled)
        self._precision.on_change("value", self._typed)
        light.on_change("active", lambda attr, old, new: set_light(new))
        light.js_on_change("active", CustomJS(code="document.documentElement.classList.toggle('light', this.active)"))
        links = "".join(f'<a href="download/{name}" download>{label}</a>' for name, label in _DOWNLOADS.items())
        downloads = cards.div(f'<div style="text-align: right; padding: 13px 12px 0">Download{links}</div>')
        self.layout = row(
            self._stop, self._going, restart, self._precision, downloads, light, sizing_mode="stretch_width"
        )

    def show(self, view: LiveView) -> None:
        self._stop.disabled = not view.active
        self._going.disabled = not (view.active or view.can_resume)
        if self._known != (view.precision, view.stops):
            self._known = (view.precision, view.stops)
            self._precision.value, self._going.active = _percent(view.precision), not view.stops

    def _toggled(self, attr: str, old: bool, new: bool) -> None:
        if new == self._controls.view().stops:
            self._controls.keep_going(new)

    def _typed(self, attr: str, old: str, new: str) -> None:
        self.complaint = ""
        if new != _percent(self._controls.view().precision):
            try:
                self._controls.set_precision(new)
            except InputError as error:
                self.complaint = str(error).replace("--precision", "The precision")


def _percent(share: float) -> str:
    return f"{share * 100:g}%"
