"""The sums of one stretch of frames. A run without --segment is one stretch."""

from dataclasses import replace

from rt_ddm.correlator.backend import MakeBackend
from rt_ddm.correlator.correlator import Correlator
from rt_ddm.data.arrays import Pixels
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import Snapshot
from rt_ddm.intake.vibration_watch import PlacedFrame, VibrationWatch


class Stretch:
    def __init__(self, geometry: Geometry, backend: MakeBackend) -> None:
        self.first: int | None = None  # the index in the run of its first frame
        self.span = 0  # frames, lost ones included
        self.frames = 0
        self.geometry, self._backend = geometry, backend
        self._correlator = Correlator(geometry, backend)
        self._watch = VibrationWatch((geometry.height, geometry.width))

    def repeats(self, pixels: Pixels) -> bool:
        return self._correlator.repeats(pixels) or self._watch.repeats(pixels)

    def add(self, pixels: Pixels, index: int, *, new_segment: bool) -> None:
        self.first = index if self.first is None else self.first
        self.span, self.frames = index - self.first + 1, self.frames + 1
        ready, starts_afresh = self._watch.add(PlacedFrame(pixels, index - self.first, new_segment))
        if starts_afresh:
            self._correlator = Correlator(self.geometry, self._backend)
        for frame in ready:
            self._correlator.add(frame.pixels, frame.index, new_segment=frame.new_segment)

    def added_to(self, snapshot: Snapshot) -> Snapshot:
        if self.first is None:
            return snapshot
        return replace(snapshot, sums=self._correlator.sums(), motion=self._watch.motion(), first_frame=self.first)
