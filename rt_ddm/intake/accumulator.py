"""Accumulates frames into the sums that a Snapshot copies. A file, a stream and a camera all take this path."""

import math
import numbers
from dataclasses import replace

import numpy as np

from rt_ddm.correlator.backend_choice import choose_backend
from rt_ddm.data.arrays import Floats
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.run_state import CHECK_GROWTH
from rt_ddm.data.snapshot import FrameLog, Snapshot
from rt_ddm.errors import InputError
from rt_ddm.intake.clock import Clock
from rt_ddm.intake.colour_planes import ColourPlanes
from rt_ddm.intake.compression import CompressionFinder
from rt_ddm.intake.overlay import OverlayFinder
from rt_ddm.intake.preprocessing import Preprocessor
from rt_ddm.intake.references import References
from rt_ddm.intake.schedule import Schedule
from rt_ddm.intake.screening.screen import Screen
from rt_ddm.intake.stretch import Stretch
from rt_ddm.intake.thinning import Thinner
from rt_ddm.intake.vibration_watch import PlacedFrame
from rt_ddm.options.calibration import calibrate
from rt_ddm.options.parsers import BURST
from rt_ddm.options.settings import Settings

MIN_RINGS = 6
# Rings kept beyond --q-max. Unmixing needs to know what leaks in from them.
GUARD_RINGS = 3
FIRST_CHECK = 100  # frames


class Accumulator:
    def __init__(
        self,
        settings: Settings,
        metadata: Metadata,
        references: References | None = None,
        colours: ColourPlanes | None = None,
    ) -> None:
        self.metadata = metadata
        self.analyzed = 0
        self._settings, self._references = settings, references or References()
        self._backend, self._chosen_backend = choose_backend(settings.backend)
        self._preprocessor = Preprocessor(settings.roi, settings.bin)
        # What was measured beforehand is of the luminance, and of all rows.
        may_choose = not (colours or settings.noise_variance or settings.background)
        self._screen = Screen(
            self._preprocessor,
            colours or ColourPlanes(may_choose=may_choose),
            may_drop_a_field=may_choose and settings.bin % 2 == 0,
        )
        self._clock = Clock(films_in_bursts=settings.segment == BURST)
        self._schedule = Schedule(settings, self._clock)
        self._compression = CompressionFinder()
        self._stretch: Stretch | None = None
        self._closed: Snapshot | None = None  # of the last whole stretch
        self._at_earlier_rate: Snapshot | None = None
        self._thinner: Thinner | None = None
        self._overlay: OverlayFinder | None = None
        self._static_power: Floats | None = None
        self._noise_floor: Floats | None = None
        self._new_segment = False
        self._next_check = FIRST_CHECK

    def recalibrate(self, settings: Settings) -> None:
        """Only the pixel size that a recording or a stream passes on."""
        self._settings = replace(self._settings, pixel_size=settings.pixel_size)

    @property
    def is_full(self) -> bool:
        return self.analyzed >= (self._settings.max_frames or math.inf) or self._schedule.has_ended

    @property
    def backend_in_use(self) -> str:
        """Return "cuda" or "cpu", with the reason in brackets where the CPU stands in for the GPU."""
        if self._stretch and self._chosen_backend.startswith("cuda"):
            return self._stretch.backend_in_use
        return self._chosen_backend

    def release(self) -> None:
        """Give back the memory of the frames' history. No frame can be added afterwards, and `snapshot` still works."""
        if self._stretch:
            self._stretch.release()

    @property
    def calibrated_metadata(self) -> Metadata:
        """The source's, with the calibration that the user gave in its place."""
        return self._settings.applied_to(self.metadata)

    @property
    def log(self) -> FrameLog:
        share, rows = (self._overlay and self._overlay.found()) or (0.0, None)
        return replace(
            self._screen.added_to(self._clock.log()),
            analyzed=self.analyzed,
            compression=self._compression.found(),
            overlay_share=share,
            region_without_overlay=self._preprocessor.region_of_rows(*rows) if rows else (),
        )

    def add(self, frame: Frame) -> bool:
        """Add a frame to the sums. Returns whether the stop rule is due. A refused frame changes nothing."""
        frame = _with_plain_numbers(frame)
        pixels = self._preprocessor.crop(frame.pixels)
        nominal = self._settings.frame_interval or self.metadata.frame_interval
        if not (self._stretch and self._thinner and self._overlay):
            self._settings.check_moments(nominal, has_timestamps=frame.timestamp is not None)
            geometry = self._geometry_for(pixels.shape[0], pixels.shape[1])
            self._noise_floor = self._references.noise_floor(self._settings, geometry)
            self._static_power = self._references.static_power(geometry)
            self._stretch, self._thinner, self._overlay = self._empty_sums(geometry)
            self._preprocessor.accept_shape(frame.pixels)
        rates = self._clock.rates
        index, new_segment = self._clock.place(frame, nominal)
        if self._clock.rates != rates:
            self._start_at_new_rate(self._stretch.geometry)
        self._new_segment |= new_segment
        if not self._schedule.admits():
            return False
        placed = PlacedFrame(pixels, index, self._new_segment)
        self._new_segment = False
        passed = self._screen.passed(placed, self._stretch.repeats, is_lossy=bool(self.metadata.lossy_codec))
        if (earlier := self._screen.in_place_of_sums) is not None:
            self._sum_again(self._stretch, earlier)
        if passed is None:
            return False
        closed_by_pause = bool(self._settings.segment) and self._close_if_paused(self._stretch)
        self._schedule.take()
        self._add_to_sums(passed)
        if not self._screen.has_missing_pixels:
            self._compression.add(frame.pixels)
        self.analyzed += 1
        # Checks go by the frames and never by the computer's clock, so that a replay stops at the same frame.
        if self._settings.segment:
            return closed_by_pause or self._close_if_whole(self._stretch)
        if due := self.analyzed == self._next_check:
            self._next_check = math.ceil(CHECK_GROWTH * self._next_check)
        return due

    def snapshot(self, *, with_two_time: bool = True) -> Snapshot:
        """With --segment, of the last closed stretch until the next one is worth fitting."""
        if (earlier := self._at_earlier_rate) and self._stretch and _frames_in(earlier) > self._stretch.frames:
            interval = earlier.log.measured_interval
            log = replace(self.log, measured_interval=interval, clock_marks=self._clock.marks(interval))
            return replace(earlier, log=log, metadata=self.metadata)
        thinned = self._thinner.modes() if with_two_time and self._thinner and self._thinner.has_frames else None
        if self._closed and not self._schedule.is_worth_fitting:
            return replace(self._closed, log=self.log, metadata=self.metadata, thinned=thinned)
        snapshot = Snapshot(
            None,
            self.log,
            self.metadata,
            self._noise_floor,
            static_power=self._static_power,
            thinned=thinned,
            is_camera_dust=self._references.camera_dust is not None,
        )
        return self._stretch.added_to(snapshot) if self._stretch else snapshot

    def _empty_sums(self, geometry: Geometry) -> tuple[Stretch, Thinner, OverlayFinder]:
        shape = geometry.height, geometry.width
        return self._next_stretch(geometry), Thinner(shape), OverlayFinder(geometry)

    def _next_stretch(self, geometry: Geometry) -> Stretch:
        self.release()  # A GPU may not hold two histories.
        return Stretch(geometry, self._backend, self._settings)

    def _add_to_sums(self, frame: PlacedFrame) -> None:
        assert self._stretch and self._thinner and self._overlay
        self._stretch.add(frame.pixels, frame.index, new_segment=frame.new_segment)
        self._thinner.add(frame.pixels, frame.index)
        self._overlay.add(frame.pixels)

    def _sum_again(self, stretch: Stretch, frames: list[PlacedFrame]) -> None:
        """Start the stretch afresh, with those of the mended frames that it held."""
        first = math.inf if stretch.first is None else stretch.first
        self._stretch, self._thinner, self._overlay = self._empty_sums(stretch.geometry)
        for frame in frames:
            if frame.index >= first:
                self._add_to_sums(frame)

    def _start_at_new_rate(self, geometry: Geometry) -> None:
        """Lags at two rates cannot share sums. The earlier sums answer until the new ones hold more frames."""
        earlier, interval = self.snapshot(), self._clock.earlier_interval
        is_kept_already = self._at_earlier_rate and earlier.sums is self._at_earlier_rate.sums
        if interval and not (self._settings.segment or is_kept_already):
            self._at_earlier_rate = replace(earlier, log=FrameLog(measured_interval=interval))
        self._stretch, self._thinner, _ = self._empty_sums(geometry)
        self._schedule.start_stretch(opens_burst=False)

    def _close_if_whole(self, stretch: Stretch) -> bool:
        if not self._schedule.is_whole:
            return False
        self._closed = self.snapshot()
        self._stretch = self._next_stretch(stretch.geometry)
        self._schedule.start_stretch(opens_burst=False)
        return True

    def _close_if_paused(self, stretch: Stretch) -> bool:
        """Start a new stretch after a long pause. Return whether the one before it is to be fitted."""
        if not self._schedule.follows_long_pause():
            return False
        if is_fitted := self._schedule.is_worth_fitting:
            self._closed = self.snapshot()
        if stretch.frames:
            self._stretch = self._next_stretch(stretch.geometry)
        self._schedule.start_stretch(opens_burst=True)
        return is_fitted

    def _geometry_for(self, height: int, width: int) -> Geometry:
        settings = self._settings
        shape = (height // settings.bin, width // settings.bin)
        q_max = None
        if settings.q_max:
            length = calibrate(settings, self.metadata).length
            q_max = settings.q_max * length + GUARD_RINGS * 2 * np.pi / min(shape)
        geometry = Geometry.of(shape, settings.window, q_max)
        if q_max and geometry.rings < min(MIN_RINGS + GUARD_RINGS, min(shape) // 2 - 1):
            raise InputError(
                f"--q-max {settings.q_max:g} leaves under {MIN_RINGS} rings. "
                f"Raise it to {(MIN_RINGS + 0.5) * 2 * np.pi / min(shape) / length:.3g} or more."
            )
        return geometry


def _frames_in(snapshot: Snapshot) -> int:
    return int(snapshot.sums.frames.sum()) if snapshot.sums else 0


def _with_plain_numbers(frame: Frame) -> Frame:
    number: object = frame.number
    timestamp: object = frame.timestamp
    if type(number) in (int, type(None)) and type(timestamp) in (float, type(None)):
        return frame
    if number is not None and not (isinstance(number, numbers.Real) and float(number).is_integer()):
        raise InputError(f"A frame's index is {number!r}. Give a whole number, or leave it out.")
    if timestamp is not None and not isinstance(timestamp, numbers.Real):
        raise InputError(f"A frame's timestamp is {timestamp!r}. Give it in seconds, or leave it out.")
    return replace(
        frame,
        number=None if frame.number is None else int(frame.number),
        timestamp=None if frame.timestamp is None else float(frame.timestamp),
    )
