"""Parsers of single options. Each takes the value as typed and the option's flag, for its error message."""

import os
import re
from collections.abc import Callable
from typing import Any

from rt_ddm.data.optics import IMAGING, WAVELENGTHS
from rt_ddm.errors import InputError
from rt_ddm.options import quantities

Parser = Callable[[object, str], Any]

BURST = "burst"  # as --segment: the frames between two pauses


def one_of(*choices: str) -> Parser:
    def parse(value: object, name: str) -> str:
        if (choice := str(value).strip().lower()) not in choices:
            raise InputError(f"{name} is {value!r}, which is not a choice. Use one of: {', '.join(choices)}.")
        return choice

    return parse


def goal(*choices: str) -> Parser:
    """An answer by its name in the summary, with a dash or a space for an underscore. `decay` is the decay rate."""

    def parse(value: object, name: str) -> str:
        choice = re.sub(r"^decay([-_\s]?rates?)?$", "decay_rate", str(value).strip().lower())
        return choice if choice in choices else one_of(*choices)(value, name)

    return parse


def positive(example: str, units: dict[str, float] | None = None) -> Parser:
    return lambda value, name: quantities.positive(value, name, example, units)


def within(limits: tuple[float, float], example: str) -> Parser:
    def parse(value: object, name: str) -> float:
        number = quantities.positive(value, name, example)
        if not limits[0] <= number <= limits[1]:
            raise InputError(f"{name} is {value!r}, but must be {limits[0]:g} to {limits[1]:g}, like {example}.")
        return number

    return parse


def imaging(value: object, name: str) -> str:
    """A kind of imaging, with a space, a dash or nothing between its words."""
    by_letters = {kind.replace("-", ""): kind for kind in IMAGING}
    return by_letters.get(re.sub(r"[-_\s]", "", str(value).lower())) or one_of(*IMAGING)(value, name)


def wavelength(value: object, name: str) -> float:
    """In um. Light has no wavelength that could be in either nm or um, so a bare number may be in either."""
    length = quantities.positive(value, name, "550nm", quantities.LENGTHS)
    has_unit = quantities.split(value, name, "550nm")[1]
    if not has_unit and length > WAVELENGTHS[1]:
        length /= 1000
    if not WAVELENGTHS[0] <= length <= WAVELENGTHS[1]:
        raise InputError(f"{name} is {value!r}, which is no wavelength of light. Write it like 550nm.")
    return length


def whole(example: str) -> Parser:
    return lambda value, name: quantities.whole(value, name, example)


def model(names: tuple[str, ...], synonyms: dict[str, str]) -> Parser:
    def parse(value: object, name: str) -> object:
        choice = str(value).strip().lower().replace("_", "-")
        return value if callable(value) else one_of(*names)(synonyms.get(choice, choice), name)

    return parse


def noise(value: object, name: str) -> float | str:
    if isinstance(value, os.PathLike) or (isinstance(value, str) and not re.fullmatch(r"[-+\d.,eE ]+", value)):
        return os.fspath(value)
    return quantities.positive(value, name, "33.3, or give a recording of a still sample")


def viscosity(value: object, name: str) -> float | str:
    if str(value).strip().lower() == "water":
        return "water"
    units = {"mpas": 1.0, "mpa s": 1.0, "mpa.s": 1.0, "cp": 1.0, "pas": 1e3, "pa s": 1e3, "pa.s": 1e3}
    return quantities.positive(value, name, "0.89 (mPa s) or water", units)


def switch(value: object, name: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


def moment(value: object, name: str) -> int | str:
    """A count of frames, or a time in seconds as text that ends in s, or the word for a burst."""
    if str(value).strip().lower() in (BURST, f"{BURST}s"):
        return BURST
    number, unit = quantities.split(value, name, "200 (frames) or 30s")
    if not number:
        return 0
    if unit.lower() in ("", "frame", "frames"):
        return quantities.whole(number, name, "200, or a time like 30s")
    return f"{quantities.positive(value, name, '200 (frames) or 30s', quantities.TIMES)!r}s"


def seconds_in(time: str) -> float:
    """Return the seconds of a time as `moment` gives it."""
    return float(time.removesuffix("s"))


def path_of(what: str) -> Parser:
    def parse(value: object, name: str) -> str:
        if not isinstance(value, str | os.PathLike) or not (text := os.fspath(value)):
            raise InputError(f"{name} is {value!r}. Give the path of {what}.")
        return text

    return parse
