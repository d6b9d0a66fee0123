"""The optics of an ND2 file, from the structures of the `nd2` library."""

import re
from typing import Any

from rt_ddm.data.optics import Optics
from rt_ddm.sources.optics.values import names_transmitted_light, sole_aperture, wavelength_from

# These flags name a detector, and leave the kind of imaging as it is.
_DETECTORS = {"camera", "pmt", "gaasp", "spectral", "virtualFilter"}
_KINDS = {
    ("brightfield",): "bright-field",
    ("brightfield", "phaseContrast"): "phase-contrast",
    ("fluorescence",): "fluorescence",
    ("fluorescence", "laserScanConfocal"): "confocal",
    ("fluorescence", "spinningDiskConfocal"): "confocal",
}
_CONFOCAL_UNIT = re.compile(r"confocal|spinning|\bCSU|\bX-?Light|\bCrest", re.IGNORECASE)


def nd2_optics(file: Any, channel_number: int) -> Optics:
    """Return the optics of one channel of an open `nd2.ND2File`."""
    channel = file.metadata.channels[channel_number]
    aperture = sole_aperture([channel.microscope.objectiveNumericalAperture])
    flags = set(channel.microscope.modalityFlags or ())
    if "fluorescence" in flags and ("transmitDetector" in flags or names_transmitted_light(channel.channel.name)):
        return Optics(aperture=aperture)
    imaging = _imaging(flags, file.text_info.get("description", ""))
    has_emission = "fluorescence" in flags and not file.is_rgb  # The library makes up a colour camera's wavelength.
    wavelength = wavelength_from(channel.channel.emissionLambdaNm) if has_emission else None
    return Optics(aperture=aperture, imaging=imaging, wavelength=wavelength)


def _imaging(flags: set[str], description: str) -> str | None:
    """Return the kind of imaging that a channel's flags state.

    A lone flag is the library's guess for a file that states nothing. NIS-Elements also calls a camera behind a
    spinning disk "Widefield Fluorescence", and then only the description's list of devices shows the disk.
    """
    if len(flags) < 2:
        return None
    kind = _KINDS.get(tuple(sorted(flags - _DETECTORS)))
    if kind == "fluorescence" and ("camera" not in flags or _CONFOCAL_UNIT.search(description)):
        return None
    return kind
