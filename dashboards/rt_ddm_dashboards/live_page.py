"""The live page. Each viewer has one of these, and all show the same run."""

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import TabPanel, Tabs
from bokeh.models.widgets import MultiChoice

from rt_ddm_dashboards import cards, styles, wording
from rt_ddm_dashboards.buttons import Buttons
from rt_ddm_dashboards.plots import sections
from rt_ddm_dashboards.preview import SIDE, Preview
from rt_ddm_dashboards.shown import Shown
from rt_ddm_dashboards.view import Controls, LiveView

TICK = 500  # ms
PLOT_HEIGHT = 360  # px; the page then fits 720 with two warnings


class LivePage:
    def __init__(self, document: Document, controls: Controls) -> None:
        self._document, self._controls = document, controls
        self._drawn: tuple[object, ...] = ()
        self._top, self._notes, self._facts = cards.div(), cards.div(), cards.div()
        self._noted: object = None
        self._preview, self._buttons = Preview(), Buttons(controls, self._set_light)
        layout = sections(controls.view().result.summary())
        self._charts = [[(plot, plot.chart(PLOT_HEIGHT)) for plot in plots] for plots in layout.values()]
        panels = [
            TabPanel(title=title, child=row([chart.figure for _, chart in charts], sizing_mode="stretch_width"))
            for title, charts in zip(layout, self._charts, strict=True)
        ]
        self._tabs = Tabs(
            tabs=panels, sizing_mode="stretch_width", stylesheets=[styles.WIDGET_CSS], margin=(4, 4, 0, 0)
        )
        self._wave_vectors = MultiChoice(
            placeholder="Choose the wave vectors to show",
            max_items=len(styles.SERIES),
            sizing_mode="stretch_width",
            stylesheets=[styles.WIDGET_CSS],
            margin=(0, 8, 0, 4),
        )
        self._tabs.on_change("active", lambda attr, old, new: self.refresh())
        self._wave_vectors.on_change("value", lambda attr, old, new: self.refresh())
        body = row(
            column(self._tabs, self._wave_vectors, sizing_mode="stretch_width"),
            column(self._preview.figure, self._facts, width=SIDE),
            sizing_mode="stretch_width",
        )
        document.title = "rt-ddm"
        document.template = styles.page_template(light=False)  # type: ignore[assignment]
        self._set_light(False)
        self.refresh()
        document.add_root(
            column(self._top, self._notes, self._buttons.layout, body, sizing_mode="stretch_width", margin=10)
        )
        document.add_periodic_callback(self._tick, TICK)

    def refresh(self) -> None:
        view = self._controls.view()
        summary, reason = view.result.summary(), wording.live_reason(view)
        notes = [*view.notes[-3:], *filter(None, [self._buttons.complaint])]
        top = cards.top(summary, wording.live_state(view), reason, wording.time_left(view))
        self._top.text = top + cards.warnings(summary, notes, said=reason)
        # New text folds the notes again, so they wait for a new code or the end of the run.
        noted = ([warning["code"] for warning in summary["warnings"]], view.active, bool(summary["frames"]["analyzed"]))
        if noted != self._noted:
            self._noted, self._notes.text = noted, cards.folded_notes(summary)
        # Each change of a text costs the browser a new layout, so the facts wait for the next result.
        if view.stalled_for or not view.active or view.result not in self._drawn:
            self._facts.text = cards.facts(_stream_facts(view), "side")
        self._buttons.show(view)
        self._preview.show(view.preview, view.roi)

        wanted = (view.result, self._tabs.active, tuple(self._wave_vectors.value))
        if wanted != self._drawn:
            self._drawn = wanted
            shown = Shown(view.result.dataset, summary, sorted(float(q.split()[0]) for q in wanted[2]))
            for plot, chart in self._charts[self._tabs.active]:  # Hidden plots cost nothing.
                chart.draw(plot.draw(shown))
            self._offer_wave_vectors(shown)

    def _tick(self) -> None:
        """One message per tick, and none for a viewer who has left."""
        context = self._document.session_context
        if context is not None and not getattr(getattr(context, "session", None), "connection_count", 1):
            return
        self._document.hold("combine")
        try:
            self.refresh()
        finally:
            self._document.unhold()

    def _offer_wave_vectors(self, shown: Shown) -> None:
        """The list changes only when the rings do, since a change closes it under the user's hand."""
        q = shown.data["q"].values
        places = sorted({int(1.2**power) for power in range(6, 48) if 1.2**power <= q.size})
        offered = [shown.label(f"{q[place - 1]:.3g} /{{length}}") for place in places]
        if offered != self._wave_vectors.options:
            self._wave_vectors.options = list(offered)

    def _set_light(self, light: bool) -> None:
        self._document.theme = styles.theme(light=light)


def _stream_facts(view: LiveView) -> list[tuple[str, object]]:
    summary = view.result.summary()
    rate = 0 if view.stalled_for or not view.active else view.frames_per_second
    (_, pixel), (_, interval), *_ = wording.calibration(summary)
    return [
        ("Source", view.source),
        ("Frames", summary["frames"]["analyzed"]),
        ("Rate", f"{rate:.4g} per s"),
        ("Backlog", f"{view.backlog}, and {summary['frames']['dropped']} dropped"),
        ("Back end", view.backend.partition(" ")[0]),
        ("Pixel", cards.pretty(pixel)),
        ("Interval", cards.pretty(interval)),
        ("Saved in", view.output.name),
    ]
