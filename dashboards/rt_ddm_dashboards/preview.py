"""A small picture of the newest frame, with the analysed region and the saturated pixels marked."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d
from bokeh.palettes import gray
from bokeh.plotting import figure

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import CEILINGS
from rt_ddm_dashboards import styles

SIDE = 236  # px on the page
SATURATED = 255


def thumbnail(frame: Pixels) -> Pixels:
    """uint8 with stretched contrast. The value 255 is kept for pixels at the detector's ceiling."""
    step = -(-max(frame.shape[:2]) // SIDE)
    small = np.nan_to_num(frame[::step, ::step].astype(np.float32), posinf=0, neginf=0)
    small = small[..., :3].max(axis=2) if small.ndim == 3 else small
    low, high = np.percentile(small[::2, ::2], [0.2, 99.9])
    levels = np.clip((small - low) / max(high - low, 1e-30) * 254, 0, 254).astype(np.uint8)
    if (top := float(small.max())) in CEILINGS:
        levels[small == top] = SATURATED
    return levels


class Preview:
    def __init__(self) -> None:
        self._shown: Pixels | None = None
        self._image = ColumnDataSource({"image": [], "width": [], "height": []}, name="preview")
        self._region = ColumnDataSource({"left": [], "right": [], "top": [], "bottom": []}, name="region")
        self._x, self._y = Range1d(start=0, end=1), Range1d(start=1, end=0)
        options: dict[str, Any] = {"x_range": self._x, "y_range": self._y, "min_border": 0, "margin": (4, 0)}
        plot = self.figure = figure(**options, width=SIDE, height=SIDE, toolbar_location=None, tools="")
        plot.axis.visible = plot.grid.visible = False
        colours: dict[str, Any] = {"color_mapper": LinearColorMapper(palette=[*gray(255), styles.RED], low=0, high=255)}
        plot.image("image", 0, 0, "width", "height", **colours, source=self._image)
        plot.quad(
            "left",
            "right",
            "top",
            "bottom",
            fill_alpha=0,
            line_color=styles.BLUE,
            line_width=2,
            source=self._region,
        )

    def show(self, frame: Pixels | None, roi: tuple[int, ...] | None) -> None:
        if frame is None or frame is self._shown:
            return
        self._shown, (height, width) = frame, frame.shape[:2]
        spare_x, spare_y = ((max(width, height) - side) / 2 for side in (width, height))
        self._x.update(start=-spare_x, end=width + spare_x)
        self._y.update(start=height + spare_y, end=-spare_y)
        self._image.data = {"image": [thumbnail(frame)], "width": [width], "height": [height]}
        x, y, across, down = roi or (0, 0, width, height)
        self._region.data = {"left": [x], "right": [x + across], "top": [y], "bottom": [y + down]}
