"""Our recordings: a BigTIFF with one page per frame, whose description holds its number and times as JSON.

Pages are only ever appended, and each is complete before the next begins. A recording that is cut off, by a
crash or a full disk, opens up to its last whole page.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import tifffile

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.sources.files.stack import TIME, Place, Stack, StatedOptics
from rt_ddm.sources.files.tiff_series import page_pixels
from rt_ddm.sources.optics.header import optics_as_keys, optics_from_keys

FORMAT_VERSION = 1
_VERSION_KEY = "rt_ddm_recording"
_PLAYBACK_KEY = "is_playback_rate"  # Recordings of release 0.1.0 lack it.
_CALIBRATION = {
    "pixel_size": "pixel_size_um",
    "frame_interval": "frame_interval_s",
    "exposure": "exposure_s",
    "lossy_codec": "lossy_codec",
}


class RecordingWriter:
    def __init__(self, path: Path) -> None:
        self._tiff = tifffile.TiffWriter(path, bigtiff=True)
        self._first = True

    def write(self, frame: Frame, metadata: Metadata) -> None:
        about: dict[str, Any] = {}
        if self._first:
            about = {_VERSION_KEY: FORMAT_VERSION} | {
                key: getattr(metadata, name) for name, key in _CALIBRATION.items()
            }
            about[_PLAYBACK_KEY] = metadata.is_playback_rate
            about |= optics_as_keys(metadata.optics)
        about |= {"number": frame.number, "timestamp_s": frame.timestamp}
        about |= {
            "lost_before": frame.lost_before,
            "arrival_s": frame.arrival,
            "after_break": frame.after_break,
        }
        per_cm = 1e4 / metadata.pixel_size if metadata.pixel_size else None
        self._tiff.write(
            frame.pixels,
            photometric="rgb" if frame.pixels.ndim == 3 and frame.pixels.shape[2] > 1 else "minisblack",
            description=json.dumps(about),
            metadata=None,
            resolution=(per_cm, per_cm) if per_cm else None,
            resolutionunit="centimeter" if per_cm else None,
        )
        self._tiff.filehandle.flush()
        self._first = False

    def close(self) -> None:
        with suppress(OSError):  # A full disk has been reported by `write`.
            self._tiff.close()


def is_recording(description: str) -> bool:
    return description.startswith(f'{{"{_VERSION_KEY}"')


def open_recording(file: tifffile.TiffFile, path: Path) -> Stack:
    header = json.loads(file.pages.first.description)
    if header[_VERSION_KEY] > FORMAT_VERSION:
        raise InputError(f"{path} has format version {header[_VERSION_KEY]}, from a newer rt-ddm. Upgrade to open it.")

    def read(place: Place) -> Frame:
        page = file.pages[place[TIME]].aspage()
        about = json.loads(page.description)
        keys = ("number", "timestamp_s", "lost_before", "arrival_s", "after_break")
        return Frame(page_pixels(page), *(about[key] for key in keys))

    calibration = {name: header[key] for name, key in _CALIBRATION.items()}
    metadata = Metadata(path.name, **calibration, is_playback_rate=header.get(_PLAYBACK_KEY, False))
    optics = StatedOptics("the recording's header", lambda _: optics_from_keys(header))
    return Stack({TIME: len(file.pages)}, read, metadata, [optics])
