"""Reads and writes a GenICam camera's settings, which it calls nodes."""

from collections.abc import Container
from contextlib import suppress
from typing import Any

from rt_ddm.errors import InputError
from rt_ddm.sources.base import SourceOptions

# Cameras from before the Standard Features Naming Convention use the second name.
EXPOSURE = ("ExposureTime", "ExposureTimeAbs")  # us
FRAME_RATE = ("AcquisitionFrameRate", "AcquisitionFrameRateAbs")
RATE_SWITCHES = {
    "AcquisitionFrameRateAuto": "Off",
    "AcquisitionFrameRateEnable": "1",
    "AcquisitionFrameRateEnabled": "1",
}
AUTOMATICS = ("ExposureAuto", "GainAuto", "BlackLevelAuto", "BalanceWhiteAuto")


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
        notes += self._stop_automatics({name for name, _ in options.node_values()})
        for wanted, names, switches, what in (
            (options.exposure and options.exposure * 1e6, EXPOSURE, {"ExposureAuto": "Off"}, "exposure"),
            (options.frame_interval and 1 / options.frame_interval, FRAME_RATE, RATE_SWITCHES, "rate"),
        ):
            if not wanted:
                continue
            for switch, state in switches.items():
                if self.get(switch) is not None:
                    self.set(switch, state)
            if present := [name for name in names if self.get(name) is not None]:
                self.set(present[0], wanted)
            else:
                notes.append(f"The camera has no {names[0]} setting, so its {what} stays as it is.")
        if self.get("AcquisitionMode") not in (None, "Continuous"):
            self.set("AcquisitionMode", "Continuous")
        return notes

    def awaited_trigger(self) -> str:
        """Why the camera may be silent, if it waits for a trigger."""
        if self.get("TriggerMode") != "On":
            return ""
        return (
            f"The camera waits for a trigger from {self.get('TriggerSource') or 'outside'}, since its TriggerMode is "
            "On. Start the trigger, or add --set TriggerMode=Off."
        )

    def _stop_automatics(self, asked_for: Container[str]) -> list[str]:
        """They change the image as the particles move, which passes for motion."""
        notes = []
        for name in AUTOMATICS:
            if (state := self.get(name)) in (None, "Off"):
                continue
            if name not in asked_for:
                with suppress(InputError):
                    self.set(name, "Off")
            if self.get(name) == "Off":
                notes.append(f"{name} was {state}, which spoils the measurement, and is now Off.")
            else:
                notes.append(f"{name} is {state}, which spoils the measurement. Turn it off in the vendor's viewer.")
        return notes


def _allowed(node: Any) -> str:
    try:
        if hasattr(node, "symbolics"):
            return f"Use one of: {', '.join(node.symbolics)}."
        step = f" in steps of {node.inc}" if isinstance(node.value, int) and node.inc > 1 else ""
        return f"It takes {node.min:g} to {node.max:g}{step}, if it is not locked by another setting."
    except Exception:
        return "Check in the vendor's viewer that it can be written, and with what."
