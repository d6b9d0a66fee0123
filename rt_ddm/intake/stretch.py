"""The sums of one stretch of frames. A run without --segment is one stretch."""

from dataclasses import replace

from rt_ddm.correlator.backend import MakeBackend
from rt_ddm.correlator.correlator import Correlator
from rt_ddm.data.arrays import Pixels
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import Snapshot
from rt_ddm.intake.beat_sums import BeatCorrelator
from rt_ddm.intake.change_sums import ChangeSums
from rt_ddm.intake.flow_follower import FlowFollower
from rt_ddm.intake.tiles import Tiles
from rt_ddm.intake.vibration_watch import PlacedFrame, VibrationWatch
from rt_ddm.options.keywords import AUTO_MODEL
from rt_ddm.options.settings import Settings


class Stretch:
    def __init__(self, geometry: Geometry, backend: MakeBackend, settings: Settings) -> None:
        self.first: int | None = None  # the index in the run of its first frame
        self.span = 0  # frames, lost ones included
        self.frames = 0
        self.geometry, self._backend, self._settings = geometry, backend, settings
        self._follower = FlowFollower(geometry)
        self._start_sums()
        shape = geometry.height, geometry.width
        self._watch = VibrationWatch(shape)
        self._beat = BeatCorrelator(shape) if settings.fits_beat or settings.model == AUTO_MODEL else None

    @property
    def backend_in_use(self) -> str:
        """Return "cuda" or "cpu", followed by the reason in brackets where the CPU stands in for the GPU."""
        return self._correlator.backend_in_use

    def release(self) -> None:
        """Give back the memory of the frames' history, which may be most of the GPU's.

        Call it before the next Stretch is made. No frame can be added afterwards, and `added_to` still works.
        """
        self._correlator.release()
        if self._tiles:
            self._tiles.release()

    def repeats(self, pixels: Pixels) -> bool:
        return self._correlator.repeats(pixels) or self._watch.repeats(pixels) or self._follower.repeats(pixels)

    def add(self, pixels: Pixels, index: int, *, new_segment: bool) -> None:
        self.first = index if self.first is None else self.first
        self.span, self.frames = index - self.first + 1, self.frames + 1
        frame = PlacedFrame(pixels, index - self.first, new_segment)
        if self._beat:
            self._beat.add(pixels, frame.index, new_segment=new_segment)
        if self._settings.fits_beat:  # A beat may move the whole image, and must not be taken out as a vibration.
            self._correlate([frame])
            return
        # The paper's method has no place for the overlap of frames that follow a flow.
        followed, starts_afresh = ([frame], False) if self._settings.method == "ddm-uq" else self._follower.add(frame)
        if starts_afresh:
            self._watch = VibrationWatch((self.geometry.height, self.geometry.width))
            self._restart_sums()
        for one in followed:
            steadied, starts_afresh = self._watch.add(one)
            if starts_afresh:
                self._restart_sums()
            self._correlate(steadied)
        if self._tiles and self._follower.is_following:  # A map stays with the camera.
            self._tiles.add(pixels, frame.index, new_segment=new_segment)

    def added_to(self, snapshot: Snapshot) -> Snapshot:
        if self.first is None:
            return snapshot
        geometry = self._follower.geometry if self._follower.is_following else self.geometry
        return replace(
            snapshot,
            sums=replace(self._correlator.sums(), geometry=geometry),
            followed=self._follower.followed,
            motion=None if self._settings.fits_beat else self._watch.motion(),
            first_frame=self.first,
            beat=self._beat.sums() if self._beat else None,
            local_change=self._changes.sums() if self._changes else None,
            tiles=self._tiles.sums() if self._tiles else (),
        )

    def _correlate(self, frames: list[PlacedFrame]) -> None:
        for frame in frames:
            self._correlator.add(frame.pixels, frame.index, new_segment=frame.new_segment)
            if self._changes:
                self._changes.add(frame.pixels, frame.index, new_segment=frame.new_segment)
            if self._tiles and not self._follower.is_following:
                self._tiles.add(frame.pixels, frame.index, new_segment=frame.new_segment)

    def _restart_sums(self) -> None:
        self.release()
        self._start_sums()

    def _start_sums(self) -> None:
        # Frames that follow a flow are tapered already.
        geometry = replace(self.geometry, window="none") if self._follower.is_following else self.geometry
        self._correlator = Correlator(geometry, self._backend)
        shape = geometry.height, geometry.width
        self._changes = None if self._follower.is_following else ChangeSums(shape)  # Following takes the dust out.
        self._tiles = Tiles(self.geometry, self._settings) if self._settings.tiles else None
