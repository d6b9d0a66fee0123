"""Reads and writes a GenICam camera's settings, which it calls nodes."""

from typing import Any

from rt_ddm.errors import InputError
from rt_ddm.sources.base import SourceOptions

# Cameras from before the Standard Features Naming Convention use the second name.
EXPOSURE = ("ExposureTime", "ExposureTimeAbs")  # us
FRAME_RATE = ("AcquisitionFrameRate", "AcquisitionFrameRateAbs")


class Nodes:
    def __init__(self, node_map: Any) -> None:
        self._map = node_map

    def get(self, *names: str) -> Any:
        """The value of the first of these that can be read, or None."""
        for name in names:
            try:
                return getattr(self._map, name).value
            except Exception:  # GenApi's errors for a missing or unreadable node share no base with ours.
                continue
        return None

    def set(self, name: str, value: str | float) -> None:
        try:
            node = getattr(self._map, name)
        except Exception as error:
            raise InputError(f"The camera has no setting {name}. Look up its name in the vendor's viewer.") from error
        try:
            if hasattr(node, "execute"):
                node.execute()
            elif isinstance(node.value, bool):
                node.value = {"true": True, "1": True, "false": False, "0": False}[str(value).lower()]
            else:
                node.value = type(node.value)(value)
        except Exception as error:
            raise InputError(f"The camera refuses {name}={value}. {_allowed(node)}") from error

    def apply(self, options: SourceOptions) -> list[str]:
        """In the order in which each setting limits the next. Returns notes on what the camera lacks."""
        notes = []
        for name, value in options.node_values():
            self.set(name, value)
        if region := options.camera_region():
            x, y, width, height = region
            for name, number in (("OffsetX", 0), ("OffsetY", 0), ("Width", width), ("Height", height)):
                if number or self.get(name):
                    self.set(name, number)
            for name, number in (("OffsetX", x), ("OffsetY", y)):
                if number:
                    self.set(name, number)
        for wanted, names, (switch, state), what in (
            (options.exposure and options.exposure * 1e6, EXPOSURE, ("ExposureAuto", "Off"), "exposure"),
            (
                options.frame_interval and 1 / options.frame_interval,
                FRAME_RATE,
                (f"{FRAME_RATE[0]}Enable", "1"),
                "rate",
            ),
        ):
            if not wanted:
                continue
            if self.get(switch) is not None:
                self.set(switch, state)
            if present := [name for name in names if self.get(name) is not None]:
                self.set(present[0], wanted)
            else:
                notes.append(f"The camera has no {names[0]} setting, so its {what} stays as it is.")
        if self.get("AcquisitionMode") not in (None, "Continuous"):
            self.set("AcquisitionMode", "Continuous")
        return notes


def _allowed(node: Any) -> str:
    try:
        if hasattr(node, "symbolics"):
            return f"Use one of: {', '.join(node.symbolics)}."
        return f"It takes {node.min:g} to {node.max:g}, if it is not locked by another setting."
    except Exception:
        return "Check in the vendor's viewer that it can be written, and with what."
