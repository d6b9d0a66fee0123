"""Numbers as a table has them: with a decimal point or comma, and perhaps with their thousands set apart."""

import math
import re
from collections import Counter
from collections.abc import Iterable

_MISSING = re.compile(r"[-\u2013\u2014.?*]*|n[./]?a[.n]?|#[\w/]+[!?]?|null|none", re.IGNORECASE)
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_WITH_MARK = {
    mark: re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}")
    for mark, other in (".,", ",.")
}
_SPACE_IN_THOUSANDS = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'\u2019](?=\d{3}(?!\d))")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell begins as a number does, so that it is no heading or note, even if it cannot be read.

    A unit such as 1/s is none.
    """
    return bool(re.match(r"[-+(<>~=\"']*[.,]?\d(?!/[a-z])", _plain(cell)))


def readings(cell: str) -> dict[str, float]:
    """Return a cell's value for each decimal mark with which it is a finite number."""
    text = _plain(cell)
    values = {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _WITH_MARK.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


class Numerals:
    """Reads the cells of one table. A cell such as 1,250 has two readings, between which the others must decide."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        """`separator` is that of the cells, or empty for a workbook, whose own numbers have a decimal point."""
        found = [(cell, readings(cell)) for cell in cells]
        self._marks = {mark for _, values in found if len(values) == 1 for mark in values}
        if not separator or (separator == "," and not self._marks):
            self._marks.add(".")
        self._in_doubt = Counter(_mark_in(cell) for cell, values in found if len(set(values.values())) > 1)

    def value(self, cell: str) -> float | None:
        """Return the number in a cell that has some reading, or None where the table does not decide it."""
        values = readings(cell)
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if len(self._marks) != 1:
            return None
        (decimal,) = self._marks
        # A single cell with the other mark may be a slip of the hand.
        return values[decimal] if _mark_in(cell) == decimal or self._in_doubt[_mark_in(cell)] > 1 else None


def _mark_in(cell: str) -> str:
    return "," if "," in cell else "."


def _plain(cell: str) -> str:
    return _SPACE_IN_THOUSANDS.sub("", cell.removeprefix("'").replace("\u2212", "-"))
