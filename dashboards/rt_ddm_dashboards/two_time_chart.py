"""The figure of the two-time map: a colour for each pair of times."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, LinearColorMapper
from bokeh.models.annotations import ColorBar
from bokeh.plotting import figure

from rt_ddm_dashboards import styles
from rt_ddm_dashboards.chart import Drawing, figure_options

_COLUMNS = ("image", "start", "span")


class TwoTimeChart:
    """It draws one Series, whose x holds the times and whose y the square map."""

    def __init__(self, title: str, height: int | None) -> None:
        self._source = ColumnDataSource({name: [] for name in _COLUMNS}, name=f"{title}: image")
        tools: dict[str, Any] = {"tools": "pan,box_zoom,reset,save", "toolbar_location": "above"}
        plot = self.figure = figure(**figure_options(title, height), **tools)
        plot.toolbar.logo, plot.toolbar.autohide, plot.toolbar_inner, plot.grid.visible = None, True, True, False
        for axis in (plot.x_range, plot.y_range):
            axis.update(range_padding=0)
        colours: dict[str, Any] = {"color_mapper": LinearColorMapper(palette="Viridis256", low=0, high=1)}
        plot.image("image", "start", "start", "span", "span", **colours, source=self._source)
        text: dict[str, Any] = {"major_label_text_color": styles.GREY, "title_text_color": styles.GREY}
        self._scale = ColorBar(**colours, **text, width=10, background_fill_alpha=0, title_text_font_style="normal")
        plot.add_layout(self._scale, "right")

    def draw(self, drawing: Drawing) -> None:
        self._source.data = {
            "image": [np.asarray(series.y, np.float32) for series in drawing.series],
            "start": [series.x[0] for series in drawing.series],
            "span": [series.x[-1] - series.x[0] for series in drawing.series],
        }
        self._scale.title = "".join(series.label for series in drawing.series)
        self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = drawing.x_label, drawing.y_label
