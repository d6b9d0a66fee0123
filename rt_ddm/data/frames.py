"""What every source yields."""

from dataclasses import dataclass

from rt_ddm.data.arrays import Pixels

MIN_SIDE, MAX_SIDE = 16, 8192  # px, of a frame that can be analysed
# The top value of 8 to 16 bits, as is and shifted to the top of 16.
CEILINGS = {2**bits - 1 for bits in (8, 10, 12, 14, 15, 16)} | {2**16 - 2**spare for spare in (2, 4, 6)}


@dataclass(frozen=True)
class Frame:
    """One image. Its pixels are valid until the source is asked for the next frame."""

    pixels: Pixels  # (height, width), or (height, width, 3 or 4) for colour
    number: int | None = None  # the camera's or the file's own count
    timestamp: float | None = None  # s, on the camera's clock
    lost_before: int = 0  # frames known to be lost since the last one, for sources without numbers
    arrival: float | None = None  # s, on the computer's clock; it only paces a replay
    after_break: bool = False  # whether the acquisition was interrupted before it


@dataclass(frozen=True)
class Metadata:
    """What a source knows about its frames."""

    name: str = ""
    pixel_size: float | None = None  # um
    frame_interval: float | None = None  # s, nominal
    exposure: float | None = None  # s
    frame_count: int | None = None  # as promised, where the source has an end
    lossy_codec: str = ""
    truncation: str = ""  # how the source ended short of its promise
    unreadable: int = 0  # messages or files that were skipped
    unreadable_cause: str = ""  # of the last one
