"""A file's images along named axes, and the time series that the user's choice cuts from them."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.options.quantities import unit_factor
from rt_ddm.sources.base import Source, SourceOptions

TIME = "time"
MAX_FAILURES = 1000  # unreadable frames in a row, after which the file has ended
# The letters and words by which formats name their axes. Any other axis counts as a position.
_AXES = {"c": "channel", "channel": "channel", "z": "z", "t": TIME, "time": TIME, "frame": TIME}

Place = dict[str, int]  # an index along each axis


@dataclass(frozen=True)
class Stack:
    axes: Place  # the size of each axis but the image's own
    read: Callable[[Place], Frame]
    metadata: Metadata


def axis_names(labels: Sequence[str]) -> list[str]:
    """Where no axis is labelled as time, the first unlabelled one is time."""
    names = [_AXES.get(label.lower(), label) for label in labels]
    unlabelled = [i for i, label in enumerate(labels) if label in ("Q", "I", "")]
    if unlabelled and TIME not in names:
        names[unlabelled.pop(0)] = TIME
    if unlabelled and "channel" not in names:
        names[unlabelled[0]] = "channel"
    others = [i for i, name in enumerate(names) if name not in _AXES.values()]
    for count, i in enumerate(others):
        names[i] = f"axis {i}" if count else "position"
    return names


def measure(value: Any, unit: object = None, units: dict[str, float] | None = None) -> float | None:
    """A stored size or time in um or s. None where it is missing, not positive or in an unknown unit."""
    try:
        number = float(value) * (1 if units is None else unit_factor(unit, units) or 0)
    except (TypeError, ValueError):
        return None
    return number if 0 < number < math.inf else None


def square(x: float | None, y: float | None) -> float | None:
    if x and y and abs(x / y - 1) > 0.01:
        raise InputError(f"The pixels measure {x:.4g} x {y:.4g} um, and must be square. Resample the images.")
    return x


class StackSource(Source):
    is_recording = True

    def __init__(self, stack: Stack, options: SourceOptions, resources: ExitStack) -> None:
        super().__init__()
        self._stack, self._place = stack, _choose(stack, options)
        self._resources = resources.pop_all()
        self.metadata = replace(stack.metadata, frame_count=stack.axes.get(TIME, 1))

    def frames(self) -> Iterator[Frame]:
        promised, read, failures, cause = self._stack.axes.get(TIME, 1), 0, 0, ""
        for index in range(promised):
            try:
                frame = self._stack.read(self._place | {TIME: index})
            except Exception as error:  # Each format's library has errors of its own.
                failures, cause = failures + 1, str(error)
                if failures < MAX_FAILURES:
                    continue
                break
            for _ in range(failures):
                self._skip_unreadable(cause)
            yield replace(frame, lost_before=frame.lost_before + failures)
            read, failures = index + 1, 0
        if promised and not read:
            raise InputError(f"No frame of {self.metadata.name} can be read ({cause}). Export it again.")
        if read < promised:
            self.metadata = replace(self.metadata, truncation=f"Of {promised} frames promised, {read} exist.")


def describe(stack: Stack) -> dict[str, Any]:
    """What `rt-ddm info` shows. The frame interval is the first timestamps' where there are any."""
    start = dict.fromkeys(stack.axes, 0)
    frames, times = [stack.read(start | {TIME: 0})], []
    with suppress(Exception):
        for index in range(min(stack.axes.get(TIME, 1), 33) if frames[0].timestamp is not None else 0):
            times.append(stack.read(start | {TIME: index}).timestamp or 0.0)
    steps = [later - earlier for earlier, later in pairwise(times)]
    stamped, nominal = measure(statistics.median(steps)) if steps else None, stack.metadata.frame_interval
    if stamped and nominal and abs(stamped / nominal - 1) < 0.03:
        stamped = None
    return description(stack.axes, frames[0], replace(stack.metadata, frame_interval=stamped or nominal))


def description(axes: Place, first: Frame, metadata: Metadata) -> dict[str, Any]:
    return {
        "axes": {name: size for name, size in axes.items() if size > 1 or name == TIME}
        | {"y": first.pixels.shape[0], "x": first.pixels.shape[1]},
        "dtype": first.pixels.dtype.name,
        "pixel_size": metadata.pixel_size,
        "frame_interval": metadata.frame_interval,
        "timestamps": first.timestamp is not None,
    }


def _choose(stack: Stack, options: SourceOptions) -> Place:
    name, sizes = (
        stack.metadata.name,
        ", ".join(f"{axis} {size}" for axis, size in stack.axes.items() if size > 1),
    )
    if sizes and stack.axes.get(TIME, 1) == 1:
        raise InputError(
            f"{name} has the axes {sizes}, and no time axis, so --z, --channel or --position would leave one "
            "image. DDM needs a time series: if that axis is really time, relabel it."
        )
    place, open_axes = {}, []
    for axis in dict.fromkeys(("channel", "position", "z", *stack.axes)):
        size, chosen = stack.axes.get(axis, 1), getattr(options, axis, None)
        if chosen is not None and not (isinstance(chosen, int) and 0 <= chosen < size):
            raise InputError(f"--{axis} is {chosen!r}, and {name} has {size}. Choose from 0 to {size - 1}.")
        if axis != TIME and size > 1 and chosen is None:
            if not hasattr(options, axis):
                raise InputError(f"{name} has the axes {sizes}, too many to choose from. Export one time series.")
            open_axes.append(f"--{axis} (0 to {size - 1})")
        place[axis] = chosen or 0
    if open_axes:
        raise InputError(f"{name} has the axes {sizes}. Choose with {' and '.join(open_axes)}.")
    return place
