"""Sample sheets, as spreadsheets and people save them."""

import codecs
import csv
import difflib
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from rt_ddm import InputError
from rt_ddm.options.keywords import AXIS_OPTIONS, OPTIONS

FILE_COLUMNS = ("file", "path", "filename", "file_name", "file_path", "recording")
_SYNONYMS = {"frame_rate": "fps", "interval": "frame_interval"}
_UNIT_SUFFIX = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|[ _](nm|[uµμ]m|ms|s))")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Row:
    path: Path
    name: str
    options: dict[str, object]
    labels: dict[str, str]  # the sheet's other columns, which go to the table unchanged


def read_sheet(path: Path) -> list[Row]:
    (_, header), *body = _cells(path)
    columns = [_column(path, text) for text in header]
    for key in {key for key, _ in columns if key and [name for name, _ in columns].count(key) > 1}:
        raise InputError(f"{path} has two columns for {key}. Remove one.")
    rows = []
    for line, cells in body:
        if any(cells[len(header) :]):
            raise InputError(
                f"Line {line} of {path} has {len(cells)} cells under {len(header)} headings. "
                "If it has decimal commas, save the sheet with semicolons."
            )
        values = {key: (text, unit) for (key, unit), text in zip(columns, cells, strict=False) if key and text}
        if "file" not in values:
            raise InputError(f"Line {line} of {path} names no file. Fill it in, or delete the line.")
        file = path.parent / values.pop("file")[0].replace("\\", "/")
        name = values.pop("name", ("", ""))[0]
        options = {key: _value(key, *values.pop(key)) for key in OPTIONS if key in values}
        rows.append(Row(file, name, options, {key: text for key, (text, _) in values.items()}))
    if not rows:
        raise InputError(f"{path} has headings and no rows. Add a row for each recording.")
    return rows


def _cells(path: Path) -> list[tuple[int, list[str]]]:
    """Line numbers and cells, from the row of headings on, without empty rows and comments."""
    text = _decode(path)
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip(" \t\xa0\ufeff\u200b\x1a") for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path} is not a readable sheet ({error}). Save it as CSV.") from error
        rows = [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("# ")]
        for start, (_, cells) in enumerate(rows):
            if any(_key(cell) in FILE_COLUMNS for cell in cells):
                return [rows[start], *(row for row in rows[start + 1 :] if row[1] != cells)]
    raise InputError(f'{path} has no column headed "file". Add a row of headings, such as file,pixel_size,fps.')


def _decode(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the name.") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # Excel's plain CSV. A wrong guess shows as a file that is not found.
        return data.decode("cp1252", errors="replace")


def _key(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().lower()).strip("_")


def _column(path: Path, heading: str) -> tuple[str, str]:
    """The option that a heading names, and the unit it gives. Any other heading stands for itself."""
    match = _UNIT_SUFFIX.fullmatch(unicodedata.normalize("NFKC", heading).lower())
    key, unit = (_key(match[1]), match[2] or match[3] or "") if match else (_key(heading), "")
    if key in FILE_COLUMNS:
        return "file", ""
    for known in (*OPTIONS, *_SYNONYMS, "name"):
        if key.replace("_", "") == known.replace("_", ""):
            return _SYNONYMS.get(known, known), unit
    if close := difflib.get_close_matches(key, OPTIONS, 1, cutoff=0.85):
        raise InputError(f"{path} has a column {heading!r}. If it means {close[0]}, call it that; if not, rename it.")
    return _key(heading), ""


def _value(key: str, text: str, unit: str) -> object:
    if key in AXIS_OPTIONS:
        return int(text) if text.isdecimal() else text
    if not OPTIONS[key].placeholder:
        return _TRUTH.get(text.lower(), text)
    return text + unit if text[-1].isdigit() else text
