"""The optics in the XML of a CZI file."""

from xml.etree.ElementTree import Element

from rt_ddm.data.optics import Optics
from rt_ddm.sources.optics.ome import channel_optics
from rt_ddm.sources.optics.values import sole_aperture


def czi_optics(document: Element, channel_number: int) -> Optics:
    """Return the optics of one channel, whose elements have the names and values of an OME channel's attributes."""
    optics = Optics(aperture=_aperture(document))
    channels = document.findall("Metadata/Information/Image/Dimensions/Channels/Channel")
    if channel_number >= len(channels):
        return optics
    channel = channels[channel_number]
    stated = {element.tag: text for element in channel if (text := (element.text or "").strip())}
    return optics.over(channel_optics(channel.attrib | stated))


def _aperture(document: Element) -> float | None:
    """Return the aperture of the objective that the image refers to, or else of the only one."""
    objectives = document.findall("Metadata/Information/Instrument/Objectives/Objective")
    reference = document.find("Metadata/Information/Image/ObjectiveSettings/ObjectiveRef")
    if reference is not None:
        objectives = [objective for objective in objectives if objective.get("Id") == reference.get("Id")]
    elif len(objectives) > 1:
        return None
    return sole_aperture(objective.findtext("LensNA") for objective in objectives)
