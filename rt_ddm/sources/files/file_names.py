"""What the names of a folder's images say: their series, order, axes, frame numbers and times."""

import re
import statistics
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from rt_ddm.options.quantities import TIMES

DAY = 86400  # s
_AXIS_WORDS = {"channel": "c|ch|channel|w", "z": "z|slice", "position": "p|pos|position|s|xy"}
_DURATION = re.compile(r"(?<![\d.,])(\d+(?:[.,p]\d+)?)[ _]?(us|ms|msec|s|sec|min)(?![a-z\d])")
_DECIMAL = re.compile(r"(?<![\d.])(\d+\.\d+)(?!\d|\.\d)()")
_HOUR, _MINUTE, _SECOND = r"(?P<h>[0-2]?\d)", r"(?P<m>[0-5]\d)", r"(?P<s>[0-5]\d)"
# After a date, the marks between the parts may be missing. Without one, they must be there and alike.
_TIMES_OF_DAY = (
    re.compile(
        r"(?<!\d)(?P<date>(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d)[-_ t]*"
        rf"{_HOUR}[-_.:h]?{_MINUTE}[-_.:m]?{_SECOND}(?:(?P<point>[-_.,]?)(?P<part>\d{{1,9}}))?(?!\d)"
    ),
    re.compile(
        rf"(?<!\d)(?P<date>){_HOUR}(?P<mark>[-_.:h]){_MINUTE}(?:(?P=mark)|m){_SECOND}"
        r"(?:(?P<point>[-_.,])(?P<part>\d{1,9}))?(?!\d)"
    ),
)


@dataclass(frozen=True)
class Series:
    names: list[str]  # in order
    numbers: list[int] | None = None
    times: list[float] | None = None  # s


def by_pattern(names: list[str]) -> list[list[str]]:
    """Names that differ only in their numbers, the largest group first."""
    groups = defaultdict(list)
    for name in names:
        groups[re.sub(r"\d+(?:[.,]\d+|p\d+(?=[mu]?s\b))?", "#", name.lower())].append(name)
    return sorted(groups.values(), key=lambda group: (-len(group), not fields(group[0])))


def fields(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def extra_axes(names: list[str]) -> dict[str, tuple[int, list[int]]]:
    """The numbers in the names that count channels, planes or positions: their place, and their values.

    Places count from the end where a time's decimals come and go before them.
    """
    rows = [fields(name) for name in names]
    words = re.findall(r"([a-z]*)[-_ ]?\d+", names[0].lower()) if names else []
    if len({tuple(row) for row in rows}) < 2:
        return {}
    found = {}
    for axis, pattern in _AXIS_WORDS.items():
        for field in (place for place, word in enumerate(words) if re.fullmatch(pattern, word)):
            is_late = len({len(row) for row in rows}) > 1 and field > 0
            place = field - len(words) if is_late else field
            values = sorted({row[place] for row in rows})
            if 1 < len(values) < len(rows):
                found[axis] = place, values
    return found


def series_of(names: list[str]) -> Series:
    """For the names of one channel, plane and position."""
    times, rests = _times_of_day(names) or _numbers_with_unit(_DURATION, names) or (None, names)
    if times is None and (decimals := _numbers_with_unit(_DECIMAL, names)):
        values = decimals[0]
        is_padded = len({len(name.rpartition(".")[0].rpartition(".")[2]) for name in names}) == 1
        # Otherwise the point only stands between a name and a counter, as in run1.9 and run1.10.
        if len(set(values)) == len(names) and not (is_padded and len({int(value) for value in values}) == 1):
            order = sorted(range(len(names)), key=values.__getitem__)
            return Series([names[i] for i in order], _counted([round(values[i] * 1e6) for i in order]))
    order = sorted(range(len(names)), key=lambda i: (times[i] if times else 0, fields(rests[i])))
    columns = zip(*(fields(rests[i]) for i in order), strict=False)
    numbers = next(filter(None, (_counted(list(column)) for column in columns)), None)
    return Series([names[i] for i in order], numbers, [times[i] for i in order] if times else None)


def _counted(column: list[int]) -> list[int] | None:
    """Frame numbers, where the column is a counter."""
    if not (steps := [later - earlier for earlier, later in pairwise(column)]) or min(steps) <= 0:
        return None
    usual = statistics.median_low(steps)
    # Every second number is a loss that should be reported. A larger step is a way of counting.
    if usual <= 2 or not any(step % usual for step in steps):
        return [number // (usual if usual > 2 else 1) for number in column]
    return None


def _numbers_with_unit(pattern: re.Pattern[str], names: list[str]) -> tuple[list[float], list[str]] | None:
    """The values of the one that differs from name to name, and the names without it."""
    rows = [list(pattern.finditer(name.lower())) for name in names]
    if pattern is _DECIMAL:  # A whole number of seconds may be written without its point.
        rows = [row or list(re.finditer(r"(\d+)()(?=\D*$)", name)) for row, name in zip(rows, names, strict=True)]
        if sum("." in match[1] for row in rows for match in row) < len(names) / 3:
            return None
    for matches in zip(*rows, strict=False):
        values = [float(re.sub("[,p]", ".", match[1])) * TIMES.get(match[2], 1.0) for match in matches]
        if len(set(values)) > len(names) / 2:
            return values, [match.string[: match.start()] + match.string[match.end() :] for match in matches]
    return None


def _times_of_day(names: list[str]) -> tuple[list[float], list[str]] | None:
    """Seconds from the first midnight, and the names without them."""
    found = ([list(pattern.finditer(name.lower())) for name in names] for pattern in _TIMES_OF_DAY)
    for matches in (column for rows in found for column in zip(*rows, strict=False)):
        if len({match["s"] for match in matches}) < 2 or any(int(match["h"]) > 23 for match in matches):
            continue
        try:
            days = [date.fromisoformat(re.sub(r"\D", "", m["date"] or "20000101")).toordinal() for m in matches]
        except ValueError:
            continue
        times = [
            float((day - days[0]) * DAY + 3600 * int(m["h"]) + 60 * int(m["m"]) + int(m["s"]))
            for day, m in zip(days, matches, strict=True)
        ]
        if not matches[0]["date"] and max(times) - min(times) > DAY / 2:
            times = [time + DAY * (time < DAY / 2) for time in times]
        parts = [float(f"0.{match['part'] or 0}") for match in matches]
        is_counter = sorted(parts) == [part for _, part in sorted(zip(times, parts, strict=True))]
        is_fraction = matches[0]["point"] == "." or (max(parts) > 0.5 and not is_counter)
        if is_fraction:
            times = [time + part for time, part in zip(times, parts, strict=True)]
        ends = [match.end() if is_fraction else match.end("s") for match in matches]
        return times, [m.string[: m.start()] + "_" + m.string[end:] for m, end in zip(matches, ends, strict=True)]
    return None
