"""The optics in OME-XML."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

from rt_ddm.data.optics import Optics
from rt_ddm.sources.optics.values import names_transmitted_light, sole_aperture, wavelength_from

_OF_FLUORESCENCE = {
    "WideField": "fluorescence",
    "LaserScanningConfocalMicroscopy": "confocal",
    "SpinningDiskConfocal": "confocal",
}
_OF_TRANSMITTED_LIGHT = {"Brightfield": "bright-field", "Phase": "phase-contrast", "Darkfield": "dark-field"}


def ome_optics(root: Element, image_number: int, channel_number: int) -> Optics:
    """Return the optics of one channel of one of the document's images, both counted from 0."""
    image = root.findall("{*}Image")[image_number]
    channels = image.findall("{*}Pixels/{*}Channel")
    channel = channels[channel_number].attrib if channel_number < len(channels) else {}
    return Optics(aperture=_aperture(root, image)).over(channel_optics(channel))


def channel_optics(channel: Mapping[str, str]) -> Optics:
    """Return the kind of imaging and the wavelength from the attributes of an OME channel.

    Fluorescence without an acquisition mode may be wide-field or confocal, so its kind stays unknown.
    """
    if not _is_fluorescence(channel):
        return Optics(imaging=_transmitted_imaging(channel))
    imaging = _OF_FLUORESCENCE.get(channel.get("AcquisitionMode", ""))
    return Optics(imaging=imaging, wavelength=_emission(channel))


def _emission(channel: Mapping[str, str]) -> float | None:
    """Return the channel's wavelength of emission, in um."""
    return wavelength_from(channel.get("EmissionWavelength"), channel.get("EmissionWavelengthUnit", "nm"))


def _is_fluorescence(channel: Mapping[str, str]) -> bool:
    """Return whether something says that the channel is fluorescence, and nothing says otherwise."""
    illumination = channel.get("IlluminationType")
    is_transmitted = illumination == "Transmitted" or channel.get("AcquisitionMode") == "BrightField"
    if is_transmitted or names_transmitted_light(channel.get("Name")):
        return False
    if contrast := channel.get("ContrastMethod"):
        return contrast == "Fluorescence"
    return illumination == "Epifluorescence" or _emission(channel) is not None


def _transmitted_imaging(channel: Mapping[str, str]) -> str | None:
    """Return the kind of a wide-field image in transmitted light.

    In a scanner's transmitted-light channel the objective lights the sample and the condenser collects, which
    matches none of our kinds.
    """
    mode = channel.get("AcquisitionMode", "WideField")
    if mode not in ("WideField", "BrightField") or channel.get("IlluminationType", "Transmitted") != "Transmitted":
        return None
    implied_contrast = "Brightfield" if mode == "BrightField" else ""
    return _OF_TRANSMITTED_LIGHT.get(channel.get("ContrastMethod", implied_contrast))


def _aperture(root: Element, image: Element) -> float | None:
    """Return the aperture of the objective that the image refers to, or of the only one where no image does."""
    instruments = root.findall("{*}Instrument")
    if (reference := image.find("{*}InstrumentRef")) is not None:
        instruments = [instrument for instrument in instruments if instrument.get("ID") == reference.get("ID")]
    objectives = [objective for instrument in instruments for objective in instrument.findall("{*}Objective")]
    if (settings := image.find("{*}ObjectiveSettings")) is not None:
        objectives = [objective for objective in objectives if objective.get("ID") == settings.get("ID")]
    elif len(objectives) > 1 or root.find("{*}Image/{*}ObjectiveSettings") is not None:
        return None
    return sole_aperture(objective.get("LensNA") for objective in objectives)
