"""The aperture in the label that a user gave to a position of Micro-Manager's objective turret."""

import re
from collections.abc import Mapping
from typing import Any

from rt_ddm.data.optics import Optics
from rt_ddm.sources.optics.values import sole_aperture

ORIGIN = "the objective's label in Micro-Manager"
COVERSLIP = "0.17"  # mm; an objective's barrel has this after a slash too

_TURRET = re.compile(r".*(nose ?piece|objective|obj)[-_ ]?(turret)?s?", re.IGNORECASE)
_NA = r"(?<![a-z])N\.?A\.?(?![a-z])"
# No part of a longer number, and no magnification or length.
_DECIMAL = r"(?<![\d.])(\d\.\d+)(?!\.?\d|\s*(?:x|[mnuµμ]m)(?![a-z]))"
_AFTER_MAGNIFICATION = re.compile(rf"\d\s*x\s*/\s*{_DECIMAL}", re.IGNORECASE)
_BESIDE_NA = [
    re.compile(pattern, re.IGNORECASE) for pattern in (rf"{_NA}[\s=:_]*{_DECIMAL}", rf"{_DECIMAL}[\s_]*{_NA}")
]
_IRIS = re.compile(r"(?<![a-z])iris|\d\.\d+\s*(?:-|\N{EN DASH}|to)\s*\d\.\d", re.IGNORECASE)


def micromanager_optics(properties: Mapping[str, Any]) -> Optics:
    """Return the aperture from device properties, which are named as in a plane's metadata: "DEVICE-Label"."""
    apertures = []
    for key, value in properties.items():
        device, _, name = key.rpartition("-")
        if name == "Label" and is_turret(device):
            label = value.get("PropVal") if isinstance(value, dict) else value
            apertures.append(aperture_in_label(str(label)))
    return Optics(aperture=sole_aperture(apertures))


def is_turret(device: str) -> bool:
    """Return whether a device's name, such as "TINosePiece" or "Objective", is that of an objective turret."""
    return bool(_TURRET.fullmatch(device))


def aperture_in_label(label: str) -> float | None:
    """Return the aperture in a label such as "Plan Apo 60x/1.20 W" or "40x 0.95NA".

    A bare number, as in "60x 1.5", may be a tube lens or a pixel size. An iris may stand anywhere in its range.
    """
    text = re.sub(r"(?<=\d),(?=\d)", ".", label).replace("\N{MULTIPLICATION SIGN}", "x")
    if _IRIS.search(text):
        return None
    after_magnification = [number for number in _AFTER_MAGNIFICATION.findall(text) if number != COVERSLIP]
    beside_na = [number for pattern in _BESIDE_NA for number in pattern.findall(text)]
    return sole_aperture(after_magnification + beside_na)
