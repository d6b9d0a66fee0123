"""The options of an analysis, checked and in um, s, K and mPa s."""

import difflib
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

from rt_ddm import quantities
from rt_ddm.errors import InputError
from rt_ddm.frames import Metadata
from rt_ddm.quantities import LENGTHS, TIMES

LIVE_PRECISION = 0.05
MODEL_NAMES = ("exponential", "stretched", "cumulants", "double-exponential", "schulz")
_MODEL_SYNONYMS = {"compressed": "stretched", "double": "double-exponential", "swimmers": "schulz"}


@dataclass(frozen=True)
class Settings:
    pixel_size: float | None = None
    frame_interval: float | None = None
    exposure: float | None = None
    precision: float | None = None
    watch_until: float | None = None
    stop_on: str = "msd"
    max_frames: int | None = None
    method: str = "weighted"
    amplitude: str = "power"
    backend: str = "auto"
    window: str = "tukey"
    roi: tuple[int, ...] | None = None
    bin: int = 1
    q_min: float | None = None
    q_max: float | None = None
    noise_variance: float | str | None = None  # a number, or the path of a recording of a still sample
    remove_drift: bool = False
    temperature: float | None = None
    viscosity: float | str | None = None  # a number, or "water"
    radius: float | None = None
    model: str | Callable[..., Any] | None = None

    def with_options(self, **options: object) -> "Settings":
        """Options are written as on the command line, or as numbers. None leaves one as it is."""
        given = {name: value for name, value in options.items() if value is not None}
        for name in options.keys() - _PARSERS.keys():
            close = difflib.get_close_matches(name, _PARSERS, 1)
            raise InputError(f"There is no option {name!r}. Use {', '.join(close or _PARSERS)}.")
        parsed = {name: _PARSERS[name](value, "--" + name.replace("_", "-")) for name, value in given.items()}
        if "fps" in parsed:
            if "frame_interval" in parsed:
                raise InputError("--fps and --frame-interval say the same thing. Give only one.")
            parsed["frame_interval"] = 1 / parsed.pop("fps")
        # Each of these is worked out from the other, so a new one replaces a stored other.
        if ("radius" in parsed) != ("viscosity" in parsed):
            parsed = {"radius": None, "viscosity": None} | parsed
        settings = replace(self, **parsed)
        settings._check()
        return settings

    def applied_to(self, metadata: Metadata) -> Metadata:
        """For frames that leave this run, in a recording or a stream."""
        return replace(
            metadata,
            pixel_size=self.pixel_size or metadata.pixel_size,
            frame_interval=self.frame_interval or metadata.frame_interval,
            exposure=self.exposure or metadata.exposure,
        )

    def as_json(self) -> dict[str, Any]:
        """Options that give these settings again. A user's function cannot be stored, and is left out."""
        stored = {field.name: getattr(self, field.name) for field in fields(self)}
        stored["temperature"] = self.temperature and f"{self.temperature!r}K"
        return {name: value for name, value in stored.items() if value is not None and not callable(value)}

    def _check(self) -> None:
        known = self.radius or self.viscosity
        for wrong, message in (
            (self.radius and self.viscosity, "--radius and --viscosity each give the other. Give only one."),
            (known and not self.temperature, "Stokes-Einstein needs the temperature. Add --temperature 25C."),
            (self.stop_on == "radius" and not self.viscosity, "--stop-on radius needs --viscosity. Add it."),
            (self.stop_on == "viscosity" and not self.radius, "--stop-on viscosity needs --radius. Add it."),
            (
                self.viscosity == "water" and not 273 <= (self.temperature or 0) <= 373.2,
                "--viscosity water holds from 0 to 100 C. Give the viscosity in mPa s.",
            ),
            (
                self.q_min and self.q_max and self.q_min >= self.q_max,
                f"--q-min {self.q_min} is not below --q-max {self.q_max}. Swap or widen them.",
            ),
            (
                self.amplitude != "power" and self.method != "ddm-uq",
                "--amplitude belongs to the paper's method. Add --method ddm-uq.",
            ),
        ):
            if wrong:
                raise InputError(message)


def _one_of(*choices: str) -> Callable[[object, str], str]:
    def parse(value: object, name: str) -> str:
        if (choice := str(value).strip().lower()) not in choices:
            raise InputError(f"{name} is {value!r}, which is not a choice. Use one of: {', '.join(choices)}.")
        return choice

    return parse


def _positive(example: str, units: dict[str, float] | None = None) -> Callable[[object, str], float]:
    return lambda value, name: quantities.positive(value, name, example, units)


def _noise(value: object, name: str) -> float | str:
    if isinstance(value, os.PathLike) or (isinstance(value, str) and not re.fullmatch(r"[-+\d.,eE ]+", value)):
        return os.fspath(value)
    return quantities.positive(value, name, "33.3, or give a recording of a still sample")


def _viscosity(value: object, name: str) -> float | str:
    if str(value).strip().lower() == "water":
        return "water"
    units = {"mpas": 1.0, "mpa s": 1.0, "mpa.s": 1.0, "cp": 1.0, "pas": 1e3, "pa s": 1e3, "pa.s": 1e3}
    return quantities.positive(value, name, "0.89 (mPa s) or water", units)


def _model(value: object, name: str) -> object:
    if callable(value):
        return value
    choice = str(value).strip().lower().replace("_", "-")
    return _one_of(*MODEL_NAMES)(_MODEL_SYNONYMS.get(choice, choice), name)


def _switch(value: object, name: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


_PARSERS: dict[str, Callable[[object, str], Any]] = {
    "pixel_size": _positive("0.35 or 97nm", LENGTHS),
    "frame_interval": _positive("0.5 or 43ms", TIMES),
    "fps": _positive("24", {"fps": 1.0, "hz": 1.0}),
    "exposure": _positive("10ms", TIMES),
    "precision": quantities.share,
    "watch_until": _positive("2s", TIMES),
    "stop_on": _one_of("msd", "diffusion", "radius", "viscosity", "speed"),
    "max_frames": lambda value, name: quantities.whole(value, name, "5000"),
    "method": _one_of("weighted", "ddm-uq"),
    "amplitude": _one_of("power", "plateau"),
    "backend": _one_of("auto", "cpu", "cuda"),
    "window": _one_of("tukey", "none"),
    "roi": quantities.region,
    "bin": lambda value, name: quantities.whole(value, name, "2"),
    "q_min": _positive("0.5"),
    "q_max": _positive("6"),
    "noise_variance": _noise,
    "remove_drift": _switch,
    "temperature": quantities.kelvin,
    "viscosity": _viscosity,
    "radius": _positive("0.5 or 250nm", LENGTHS),
    "model": _model,
}
OPTION_NAMES = tuple(_PARSERS)
