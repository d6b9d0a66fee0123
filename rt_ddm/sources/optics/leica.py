"""The optics in the XML of one image of a LIF project."""

from xml.etree.ElementTree import Element

from rt_ddm.data.optics import Optics
from rt_ddm.sources.optics.values import sole_aperture, wavelength_from

# From the image's own element, since the elements below it hold other images.
_HARDWARE = "Data/Image/Attachment[@Name='HardwareSetting']"
_SCANNER = f"{_HARDWARE}/ATLConfocalSettingDefinition"
_SEQUENTIAL_SCANS = f"{_HARDWARE}//LDM_Block_Sequential_List/ATLConfocalSettingDefinition"
_CAMERA = f"{_HARDWARE}/ATLCameraSettingDefinition"
_LAS_AF_APERTURE = "Data/Image/Attachment//FilterSettingRecord[@Attribute='NumericalAperture']"
_CONTRASTS = {"FLUO": "fluorescence", "TL-BF": "bright-field", "TL-PH": "phase-contrast", "TL-DF": "dark-field"}


def lif_optics(image: Element, channel_number: int, channel_count: int) -> Optics:
    """Return the optics of one channel of an image.

    The hardware's settings list detectors and not channels. They are matched in order, if they are as many.
    """
    optics = Optics(aperture=_aperture(image))
    channels = [_camera_channel(info) for info in image.findall(f"{_CAMERA}//WideFieldChannelInfo")]
    if scanner := image.findall(_SCANNER):
        scans = image.findall(_SEQUENTIAL_SCANS) or scanner
        channels = [
            _scanned_channel(scan, detector)
            for scan in scans
            for detector in scan.findall("DetectorList/Detector[@IsActive='1']")
        ]
    return optics.over(channels[channel_number]) if len(channels) == channel_count else optics


def _aperture(image: Element) -> float | None:
    """Return the aperture of the objective in use, as LAS X or the older LAS AF stores it."""
    if records := image.findall(_LAS_AF_APERTURE):
        return sole_aperture(record.get("Variant") for record in records)
    settings = image.findall(_SCANNER) + image.findall(_CAMERA)
    return sole_aperture(setting.get("NumericalAperture") for setting in settings)


def _camera_channel(info: Element) -> Optics:
    """Return the kind of imaging and the wavelength of a wide-field channel."""
    imaging = _CONTRASTS.get(info.get("ContrastingMethodName", ""))
    wavelength = wavelength_from(info.get("EmissionWavelength")) if imaging == "fluorescence" else None
    return Optics(imaging=imaging, wavelength=wavelength)


def _scanned_channel(scan: Element, detector: Element) -> Optics:
    """Return confocal imaging at the middle of the detector's band, if it takes fluorescence behind the pinhole."""
    if detector.get("ScanType") != "Internal" or scan.get("IsSTEDActive") == "1":
        return Optics()
    bands = [band for band in scan.findall("Spectro/MultiBand") if band.get("Channel") == detector.get("Channel")]
    shortest = wavelength_from(bands[0].get("LeftWorld")) if bands else None
    longest = wavelength_from(bands[0].get("RightWorld")) if bands else None
    if not (shortest and longest):
        return Optics(imaging="confocal")
    if any(shortest <= line <= longest for line in _laser_lines(scan)):  # It takes reflected light.
        return Optics()
    return Optics(imaging="confocal", wavelength=round((shortest + longest) / 2, 9))


def _laser_lines(scan: Element) -> list[float]:
    """Return the wavelengths, in um, of the lasers that are on."""
    lit = [line for line in scan.findall("AotfList//LaserLineSetting") if line.get("IntensityDev", "0") != "0"]
    return [wavelength for line in lit if (wavelength := wavelength_from(line.get("LaserLine")))]
