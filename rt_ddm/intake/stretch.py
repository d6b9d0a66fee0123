"""The sums of one stretch of frames. A run without --segment is one stretch."""

from dataclasses import replace

from rt_ddm.correlator.backend import MakeBackend
from rt_ddm.correlator.correlator import Correlator
from rt_ddm.data.arrays import Pixels
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import Snapshot
from rt_ddm.intake.beat_sums import BeatCorrelator
from rt_ddm.intake.tiles import Tiles
from rt_ddm.intake.vibration_watch import PlacedFrame, VibrationWatch
from rt_ddm.options.settings import Settings


class Stretch:
    def __init__(self, geometry: Geometry, backend: MakeBackend, settings: Settings) -> None:
        self.first: int | None = None  # the index in the run of its first frame
        self.span = 0  # frames, lost ones included
        self.frames = 0
        self.geometry, self._backend, self._settings = geometry, backend, settings
        self._start_sums()
        shape = geometry.height, geometry.width
        self._watch, self._beat = VibrationWatch(shape), BeatCorrelator(shape) if settings.fits_beat else None

    def repeats(self, pixels: Pixels) -> bool:
        return self._correlator.repeats(pixels) or self._watch.repeats(pixels)

    def add(self, pixels: Pixels, index: int, *, new_segment: bool) -> None:
        self.first = index if self.first is None else self.first
        self.span, self.frames = index - self.first + 1, self.frames + 1
        ready, starts_afresh = [PlacedFrame(pixels, index - self.first, new_segment)], False
        if self._beat:  # A beat may move the whole image, and must not be taken out as a vibration.
            self._beat.add(pixels, index - self.first, new_segment=new_segment)
        else:
            ready, starts_afresh = self._watch.add(ready[0])
        if starts_afresh:
            self._start_sums()
        for frame in ready:
            self._correlator.add(frame.pixels, frame.index, new_segment=frame.new_segment)
            if self._tiles:
                self._tiles.add(frame.pixels, frame.index, new_segment=frame.new_segment)

    def added_to(self, snapshot: Snapshot) -> Snapshot:
        if self.first is None:
            return snapshot
        return replace(
            snapshot,
            sums=self._correlator.sums(),
            motion=None if self._beat else self._watch.motion(),
            first_frame=self.first,
            beat=self._beat.sums() if self._beat else None,
            tiles=self._tiles.sums() if self._tiles else (),
        )

    def _start_sums(self) -> None:
        self._correlator = Correlator(self.geometry, self._backend)
        self._tiles = Tiles(self.geometry, self._settings) if self._settings.tiles else None
