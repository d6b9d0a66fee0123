"""Numbers as people write them: with units, percent signs and decimal commas."""

import math
import numbers
import re
from collections.abc import Iterable

from rt_ddm.errors import InputError

# To micrometres and seconds.
LENGTHS = {"nm": 1e-3, "um": 1.0, "micron": 1.0, "micrometer": 1.0, "micrometre": 1.0, "mm": 1e3, "cm": 1e4}
LENGTHS |= {"nanometer": 1e-3, "nanometre": 1e-3, "millimeter": 1e3, "m": 1e6, "meter": 1e6}
TIMES = {"ns": 1e-9, "us": 1e-6, "usec": 1e-6, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "s": 1.0}
TIMES |= {"sec": 1.0, "second": 1.0, "min": 60.0, "minute": 60.0, "h": 3600.0, "hr": 3600.0, "hour": 3600.0}

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})(?:\s*/\s*({_NUMBER}))?\s*(.*?)\s*", re.DOTALL)


def unit_factor(unit: object, units: dict[str, float]) -> float | None:
    name = str(unit).strip().lower().replace("\\u00b5", "u").replace("µ", "u").replace("μ", "u")
    return units.get(name, units.get(name.removesuffix("s")) if len(name) > 3 else None)


def split(value: object, name: str, example: str) -> tuple[float, str]:
    """A finite number, and the text that follows it."""
    number, unit = math.nan, ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
    elif isinstance(value, str) and (match := _QUANTITY.fullmatch(value)):
        above, below = (float((part or "1").replace(",", ".")) for part in match.groups()[:2])
        number, unit = above / below if below else math.nan, match[3]
    if not math.isfinite(number):
        raise InputError(f"{name} is {value!r}, which is not a number. Write it like {example}.")
    return number, unit


def positive(value: object, name: str, example: str, units: dict[str, float] | None = None) -> float:
    number, unit = split(value, name, example)
    factor = unit_factor(unit, units or {}) if unit else 1.0
    if factor is None:
        raise InputError(f"{name} is {value!r}, and {unit!r} is not a unit for it. Write it like {example}.")
    if number <= 0:
        raise InputError(f"{name} is {value!r}, but must be above zero. Write it like {example}.")
    return number * factor


def whole(value: object, name: str, example: str) -> int:
    number = positive(value, name, example)
    if not number.is_integer():
        raise InputError(f"{name} is {value!r}, but must be a whole number, like {example}.")
    return int(number)


def share(value: object, name: str) -> float:
    number = positive(value, name, "5% or 0.05", {"%": 0.01})
    if number >= 1:
        raise InputError(f"{name} is {value!r}, which is 100% or more. Write it like 5% or 0.05.")
    return number


def kelvin(value: object, name: str) -> float:
    number, unit = split(value, name, "25C or 298K")
    offset = {"c": 273.15, "k": 0.0}.get(unit.lower().lstrip("°º "))
    if offset is None:
        raise InputError(f"{name} is {value!r}, which is ambiguous without C or K. Write it like 25C or 298K.")
    if not 150 < number + offset < 1000:
        raise InputError(f"{name} is {value!r}, or {number + offset:g} K. Check the unit: 25C is 298K.")
    return number + offset


def region(value: object, name: str) -> tuple[int, ...]:
    parts = re.split(r"[,; ]+", value.strip()) if isinstance(value, str) else value
    texts = [str(part) for part in parts] if isinstance(parts, Iterable) else []
    if len(texts) != 4 or not all(text.isdecimal() for text in texts):
        raise InputError(f"{name} is {value!r}. Give X,Y,WIDTH,HEIGHT in whole pixels, like 0,0,512,512.")
    return tuple(int(text) for text in texts)
