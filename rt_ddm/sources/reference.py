"""Opens a recording of the empty cell or of a still sample as the sample's own was opened.

The noise and the dust differ from channel to channel and from place to place, so the same series must be read. But a
reference is often simpler than the sample's file, so each choice applies only where the reference offers it.
"""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from rt_ddm.data.frames import Reading
from rt_ddm.errors import InputError
from rt_ddm.sources.base import Source, SourceOptions
from rt_ddm.sources.files.stack import TIME, Stack, StackSource
from rt_ddm.sources.opening import open_source


def open_reference(where: str, reading: Reading, frame_interval: float | None) -> Source:
    """Open the series of a reference recording that matches the sample's, which `reading` chose."""
    path = Path(where)
    if not path.exists():  # It is a scenario, or a mistake that `open_source` names.
        return open_source(where, SourceOptions())
    layout = SourceOptions(
        axes=reading.axes,
        raw_layout=reading.raw_layout,
        join=reading.join and path.is_dir(),
        frame_interval=frame_interval,
    )
    try:
        sizes, colour_planes = _choices_in(path, layout)
    except InputError:
        if not layout.axes:
            raise
        layout = replace(layout, axes=None)  # The reference has other axes than the sample.
        sizes, colour_planes = _choices_in(path, layout)
    has_channel_axis = sizes.get("channel", 1) > 1
    interleaved = None if has_channel_axis else reading.interleaved
    has_channels = has_channel_axis or colour_planes > 1 or interleaved is not None
    options = replace(
        layout,
        channel=reading.channel if has_channels else None,
        position=reading.position if sizes.get("position", 1) > 1 else None,
        z=reading.z if sizes.get("z", 1) > 1 else None,
        interleaved=interleaved,
    )
    return open_source(path, options)


def _choices_in(path: Path, layout: SourceOptions) -> tuple[dict[str, int], int]:
    """Return the size of each axis of a recording, and the number of colour planes in its frames."""
    from rt_ddm.sources.files.source import opened_whole  # The readers' libraries are slow to load.

    # Some formats count their series as positions only once one is asked for.
    with opened_whole(path, replace(layout, position=0)) as opened:
        if isinstance(opened, Source):
            return {}, _colour_planes(opened)
        # Its first series shows the planes. A source of its own skips the frames that cannot be read.
        start = dict.fromkeys((TIME, *opened.axes), 0)
        series = Stack(
            {TIME: opened.axes.get(TIME, 1)}, lambda place: opened.read(start | {TIME: place[TIME]}), opened.metadata
        )
        return opened.axes, _colour_planes(StackSource(series, SourceOptions(), ExitStack()))


def _colour_planes(source: Source) -> int:
    """Return the number of colour planes in the first frame that can be read."""
    first = next(filter(None, source.frames()), None)
    return np.atleast_3d(first.pixels).shape[2] if first else 1
