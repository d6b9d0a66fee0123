"""Accumulates frames into the sums that a Snapshot copies. A file, a stream and a camera all take this path."""

import math
import numbers
from dataclasses import replace

import numpy as np

from rt_ddm.correlator.backend_choice import choose_backend
from rt_ddm.correlator.correlator import Correlator
from rt_ddm.data.arrays import Floats
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import BlockSums, FrameLog, Snapshot
from rt_ddm.errors import InputError
from rt_ddm.intake.clock import Clock
from rt_ddm.intake.preprocessing import Preprocessor, is_bad
from rt_ddm.intake.vibration_watch import PlacedFrame, VibrationWatch
from rt_ddm.options.calibration import calibrate
from rt_ddm.options.settings import Settings

MIN_RINGS = 6
# Rings kept beyond --q-max. Unmixing needs to know what leaks in from them.
GUARD_RINGS = 3
SATURATION_STRIDE = 16  # frames between counts of saturated pixels
FIRST_CHECK = 100  # frames
CHECK_GROWTH = 1.15


class Accumulator:
    def __init__(self, settings: Settings, metadata: Metadata, still: BlockSums | None = None) -> None:
        """`still` holds the sums of a still sample, which measure the noise."""
        self.metadata = metadata
        self.analyzed = 0
        self._settings, self._still = settings, still
        self._backend, _ = choose_backend(settings.backend)
        self._preprocessor = Preprocessor(settings.roi, settings.bin)
        self._clock = Clock()
        self._correlator: Correlator | None = None
        self._watch: VibrationWatch | None = None
        self._noise_floor: Floats | None = None
        self._bad = self._duplicates = 0
        self._new_segment = False
        self._next_check = FIRST_CHECK

    @property
    def is_full(self) -> bool:
        return self.analyzed >= (self._settings.max_frames or math.inf)

    @property
    def calibrated_metadata(self) -> Metadata:
        """The source's, with the calibration that the user gave in its place."""
        return self._settings.applied_to(self.metadata)

    @property
    def log(self) -> FrameLog:
        clock = self._clock
        return FrameLog(
            analyzed=self.analyzed,
            dropped=clock.dropped,
            bad=self._bad,
            duplicates=self._duplicates,
            saturated=self._preprocessor.saturated,
            restarts=clock.restarts,
            measured_interval=clock.interval,
            jitter=clock.jitter,
            timestamp_fault=clock.fault,
        )

    def add(self, frame: Frame) -> bool:
        """Add a frame to the sums. Returns whether the stop rule is due. A refused frame changes nothing."""
        frame = _with_plain_numbers(frame)
        pixels = self._preprocessor.crop(frame.pixels)
        if self._correlator is None or self._watch is None:
            geometry = self._geometry_for(pixels.shape[0], pixels.shape[1])
            self._noise_floor = known_noise_floor(self._settings, geometry, self._still)
            self._correlator = Correlator(geometry, self._backend)
            self._watch = VibrationWatch((geometry.height, geometry.width))
            self._preprocessor.accept_shape(frame.pixels)
        nominal = self._settings.frame_interval or self.metadata.frame_interval
        index, new_segment = self._clock.place(frame, nominal)
        self._new_segment |= new_segment
        if is_bad(pixels):
            self._bad += 1
            return False
        reduced = self._preprocessor.reduce(pixels)
        if self._correlator.repeats(reduced) or self._watch.repeats(reduced):
            self._duplicates += 1
            return False
        if self.analyzed % SATURATION_STRIDE == 0:
            self._preprocessor.count_saturated(pixels)
        ready, starts_afresh = self._watch.add(PlacedFrame(reduced, index, self._new_segment))
        if starts_afresh:
            self._correlator = Correlator(self._correlator.geometry, self._backend)
        for placed in ready:
            self._correlator.add(placed.pixels, placed.index, new_segment=placed.new_segment)
        self._new_segment = False
        self.analyzed += 1
        # Checks go by the count and never by the clock, so that a replay stops at the same frame.
        if due := self.analyzed == self._next_check:
            self._next_check = math.ceil(CHECK_GROWTH * self._next_check)
        return due

    def snapshot(self) -> Snapshot:
        sums = self._correlator.sums() if self._correlator and self.analyzed else None
        return Snapshot(
            sums, self.log, self.metadata, self._noise_floor, self._watch.motion() if self._watch and sums else None
        )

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


def known_noise_floor(settings: Settings, geometry: Geometry, still: BlockSums | None) -> Floats | None:
    """B in each ring, where the user measured it."""
    if isinstance(settings.noise_variance, float):
        return np.full(geometry.rings, 2 * settings.noise_variance / settings.bin**2)
    if still is None:
        return None
    sizes = [f"{part.width} x {part.height} px" for part in (still.geometry, geometry)]
    if sizes[0] != sizes[1]:
        raise InputError(
            f"The still recording has frames of {sizes[0]}, and the sample {sizes[1]}. "
            "Record both with the same camera settings."
        )
    # The first lag alone, since even a still sample creeps.
    return still.structure_function[0, : geometry.rings]


def _with_plain_numbers(frame: Frame) -> Frame:
    number: object = frame.number
    timestamp: object = frame.timestamp
    if number is not None and not (isinstance(number, numbers.Real) and float(number).is_integer()):
        raise InputError(f"A frame's index is {number!r}. Give a whole number, or leave it out.")
    if timestamp is not None and not isinstance(timestamp, numbers.Real):
        raise InputError(f"A frame's timestamp is {timestamp!r}. Give it in seconds, or leave it out.")
    return replace(
        frame,
        number=None if frame.number is None else int(frame.number),
        timestamp=None if frame.timestamp is None else float(frame.timestamp),
    )
