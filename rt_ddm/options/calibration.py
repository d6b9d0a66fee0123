"""Which pixel size and frame interval hold, and where each came from."""

from dataclasses import dataclass, field
from enum import Enum, auto

from rt_ddm.data.frames import Metadata
from rt_ddm.data.optics import Optics
from rt_ddm.options.settings import Settings

CONFLICT = 0.01  # relative; a nominal value that is closer than this to the timestamps' raises no warning
AGREEMENT = 0.001  # closer than this, the nominal value stands, as timestamps are rounded


class ConflictKind(Enum):
    """Which value is used, and which it overrules."""

    OPTION_OVER_SOURCE = auto()
    OPTION_OVER_PLAYBACK = auto()  # no sign of a mistake, since a video may play at any rate
    TIMESTAMPS_OVER_NOMINAL = auto()


@dataclass(frozen=True)
class Conflict:
    """Two values of one quantity that differ by more than `CONFLICT`, or two kinds of imaging."""

    kind: ConflictKind
    description: str  # a sentence with both values

    @property
    def message(self) -> str:
        """Return the description, followed by which value is used."""
        used = "timestamps are" if self.kind is ConflictKind.TIMESTAMPS_OVER_NOMINAL else "value given is"
        return f"{self.description} The {used} used."


@dataclass(frozen=True)
class Calibration:
    pixel_size: float | None  # um, of one camera pixel
    frame_interval: float | None  # s
    pixel_size_origin: str = "option"
    frame_interval_origin: str = "option"
    binning: int = 1
    exposure: float | None = None  # s
    conflicts: tuple[Conflict, ...] = ()
    nominal_interval: float | None = None  # s, as given or stored
    optics: Optics = field(default_factory=Optics)

    @property
    def length(self) -> float:
        """One analysed pixel, in `length_unit`."""
        return (self.pixel_size or 1.0) * self.binning

    @property
    def time(self) -> float:
        """One frame, in `time_unit`."""
        return self.frame_interval or 1.0

    @property
    def exposure_in_frames(self) -> float | None:
        """At most 1. None unless both the exposure and the frame interval are known."""
        return min(self.exposure / self.frame_interval, 1.0) if self.exposure and self.frame_interval else None

    @property
    def length_unit(self) -> str:
        return "um" if self.pixel_size else "px"

    @property
    def time_unit(self) -> str:
        return "s" if self.frame_interval else "frame"

    @property
    def complete(self) -> bool:
        return bool(self.pixel_size and self.frame_interval)


def calibrate(settings: Settings, metadata: Metadata, measured_interval: float | None = None) -> Calibration:
    """An option wins over the source's metadata, and timestamps win over any nominal interval."""
    conflicts = []

    def choose(
        name: str, unit: str, typed: float | None, stored: float | None, *, is_playback: bool = False
    ) -> tuple[float | None, str]:
        if typed and stored and abs(typed / stored - 1) > CONFLICT:
            kind = ConflictKind.OPTION_OVER_PLAYBACK if is_playback else ConflictKind.OPTION_OVER_SOURCE
            other = (
                f"the video plays at {1 / stored:.4g} fps" if is_playback else f"the source says {stored:.4g} {unit}"
            )
            conflicts.append(Conflict(kind, f"The {name} given is {typed:.4g} {unit}, and {other}."))
        return typed or stored, "option" if typed else "source" if stored else "none"

    pixel_size, pixel_origin = choose("pixel size", "um", settings.pixel_size, metadata.pixel_size)
    nominal = None if measured_interval and settings.frame_interval else metadata.frame_interval
    interval, interval_origin = choose(
        "frame interval", "s", settings.frame_interval, nominal, is_playback=metadata.is_playback_rate
    )
    if measured_interval and not (interval and abs(interval / measured_interval - 1) < AGREEMENT):
        if interval and abs(interval / measured_interval - 1) > CONFLICT:
            both = f"The nominal frame interval is {interval:.4g} s, and the timestamps give {measured_interval:.4g} s."
            conflicts.append(Conflict(ConflictKind.TIMESTAMPS_OVER_NOMINAL, both))
        interval, interval_origin = measured_interval, "timestamps"
    exposure = settings.exposure or metadata.exposure
    nominal = settings.frame_interval or metadata.frame_interval
    optics = settings.optics.over(metadata.optics)
    conflicts += _optics_conflicts(settings.optics, metadata.optics)
    return Calibration(
        pixel_size, interval, pixel_origin, interval_origin, settings.bin, exposure, tuple(conflicts), nominal, optics
    )


def _optics_conflicts(typed: Optics, stored: Optics) -> list[Conflict]:
    """Return a conflict for the aperture and for the kind of imaging, where an option contradicts the source.

    A stored wavelength is only a dye's peak or a filter's middle, so another one is no sign of a mistake.
    """
    descriptions = []
    if typed.aperture and stored.aperture and abs(typed.aperture / stored.aperture - 1) > CONFLICT:
        descriptions.append(f"The aperture given is {typed.aperture:.4g}, and the source says {stored.aperture:.4g}.")
    if typed.imaging and stored.imaging and typed.imaging != stored.imaging:
        descriptions.append(f"The imaging given is {typed.imaging}, and the source says {stored.imaging}.")
    return [Conflict(ConflictKind.OPTION_OVER_SOURCE, description) for description in descriptions]
