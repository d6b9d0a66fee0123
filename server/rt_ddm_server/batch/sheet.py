"""Sample sheets: which cells are a recording's file, its options and its labels."""

import difflib
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from rt_ddm import InputError
from rt_ddm.options.keywords import AXIS_OPTIONS, OPTIONS
from rt_ddm.options.sheet_files import Lines, readings_of

FILE_COLUMNS = ("file", "path", "filename", "file_name", "file_path", "recording")
_SYNONYMS = {"frame_rate": "fps", "frames_per_second": "fps", "frames/s": "fps", "interval": "frame_interval"}
_SYNONYMS |= {"px_size": "pixel_size", "exposure_time": "exposure", "temp": "temperature", "name": "name"}
_SYNONYMS |= dict.fromkeys(("na", "n.a.", "numerical_aperture", "objective_na"), "aperture")
_SYNONYMS |= {"condenser_na": "condenser"}
_OPTION_BY_LETTERS = {name.replace("_", ""): _SYNONYMS.get(name, name) for name in (*OPTIONS, *_SYNONYMS)}
_NUMERIC = ("pixel_size", "fps", "frame_interval", "exposure", "viscosity", "radius", "max_frames", "start", "end")
_UNIT_SUFFIX = re.compile(
    r"(.*?)\s*(?:[(\[](?:in )?(.*)[)\]]|(?:[ _]in[ _]|\s*[,/]\s*|[ _])(nm|[uµμ]m|mm|[uµμm]?s|min|hz|°?c|k|m?pa ?s))"
)
_PER_PIXEL = re.compile(r"(nm|[uµμ]m|mm|micron)s?[ _]*(?:/|per)[ _]*(?:pixels?|px|pix)(?![a-z])", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}(?!\d)")
_DECORATION = re.compile(r"[-:=+|\s]*|(?:```|~~~)\w*")
_TOTAL = re.compile(
    r"[\W_]*(?:(?:grand |sub)?total|sum|summe|gesamt|mean|average|median|count)s?\b[^./\\]*", re.IGNORECASE
)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Row:
    path: Path
    name: str
    options: dict[str, object]
    labels: dict[str, str]  # the sheet's other columns, which go to the table unchanged


def read_sheet(path: Path) -> list[Row]:
    separator, ((_, header), *body) = _table(path)
    columns = [_column(path, text) for text in header]
    for key in {key for key, _ in columns if key and [name for name, _ in columns].count(key) > 1}:
        raise InputError(f"{path} has two columns for {key}. Remove one.")
    lines = []
    for line, cells in body:
        values = {key: (text, unit) for (key, unit), text in zip(columns, cells, strict=False) if key and text}
        if _is_no_recording(path, cells, values.get("file", ("", ""))[0]):
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"Line {line} of {path} has {len(cells)} cells under {len(header)} headings. "
                "If it has decimal commas, save the sheet with semicolons."
            )
        if "file" not in values:
            raise InputError(f"Line {line} of {path} names no file. Fill it in, or delete the line.")
        lines.append((line, values))
    if not lines:
        raise InputError(f"{path} has headings and no rows. Add a row for each recording.")
    numbers = [(line, text) for line, values in lines for key, (text, _) in values.items() if key in _NUMERIC]
    _check_decimal_marks(path, numbers, separator)
    rows = []
    for _, values in lines:
        file = path.parent / values.pop("file")[0].replace("\\", "/")
        name = values.pop("name", ("", ""))[0]
        options = {key: _value(key, *values.pop(key)) for key in OPTIONS if key in values}
        if "compare" in options:  # It is found as the recording is, from the sheet's folder.
            options["compare"] = str((path.parent / str(options["compare"]).replace("\\", "/")).absolute())
        rows.append(Row(file, name, options, {key: text for key, (text, _) in values.items()}))
    return rows


def _table(path: Path) -> tuple[str, Lines]:
    """From the row of headings on, without empty rows, comments and rules. With its separator."""
    tables = []
    for separator, lines in readings_of(path):
        lines = [(line, cells) for line, cells in lines if not _DECORATION.fullmatch("".join(cells))]
        lines = [(line, cells) for line, cells in lines if not cells[0].startswith("# ")]
        starts = [i for i, (_, cells) in enumerate(lines) if any(_key(cell) in FILE_COLUMNS for cell in cells)]
        if starts:
            # A line above the table may begin with "File" too, and then names fewer options.
            start = max(starts, key=lambda i: sum(bool(_option(cell)[0]) for cell in lines[i][1]))
            header = lines[start][1]
            tables.append((separator, [lines[start], *(line for line in lines[start + 1 :] if line[1] != header)]))
    if not tables:
        raise InputError(f'{path} has no column headed "file". Add a row of headings, such as file,pixel_size,fps.')
    if len(tables) > 1 and not tables[0][0]:
        raise InputError(f"{path} has several worksheets that list files. Save the one you want by itself.")
    return max(tables, key=lambda table: len(table[1][0][1]))


def _is_no_recording(path: Path, cells: list[str], file: str) -> bool:
    """A row of totals, or a line of prose below the table."""
    filled = [cell for cell in cells if cell]
    if file and os.path.exists(path.parent / file.replace("\\", "/")):  # noqa: PTH110 (it takes any text)
        return False
    is_prose = len(filled) == 1 and " " in filled[0] and not re.search(r"[/\\]|\.\w+$", filled[0])
    return is_prose or bool(_TOTAL.fullmatch(file or filled[0]))


def _check_decimal_marks(path: Path, numbers: list[tuple[int, str]], separator: str) -> None:
    """1,250 is a thousand and more where the sheet's decimal mark is the point, and 1.250 where it is the comma."""
    marked = [(line, text, match[1]) for line, text in numbers if (match := re.match(r"\d*([.,])\d", text))]
    decimal = {mark for _, text, mark in marked if not _THOUSANDS.match(text)}
    decimal = decimal or ({"."} if separator in (",", "") else set())
    for line, text, mark in marked:
        if _THOUSANDS.match(text) and decimal - {mark} and mark not in decimal:
            digits = re.sub(r"[.,]", "", text, count=1)
            raise InputError(
                f"Line {line} of {path} has {text}, whose mark may part thousands or decimals. "
                f"Write {digits}, or {text.replace(mark, ''.join(decimal))} if it is a decimal."
            )


def _key(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().lower()).strip("_*`:")


def _option(heading: str) -> tuple[str, str]:
    """The option that a heading names, if any, and the unit that it gives."""
    text = unicodedata.normalize("NFKC", heading).lower().strip("*`: ")
    per_pixel = _PER_PIXEL.search(text)
    text = _PER_PIXEL.sub(r"\1", text)
    if per_pixel and text.strip("()[] ") == per_pixel[1]:
        return "pixel_size", per_pixel[1]
    match = _UNIT_SUFFIX.fullmatch(text)
    for key, unit in [(text, ""), *([(match[1], match[2] or match[3] or "")] if match else [])]:
        if _key(key) == "na" and (unit or "Na" in heading):  # It is sodium.
            break
        if known := _OPTION_BY_LETTERS.get(_key(key).replace("_", "")):
            return known, "" if unit == "na" else unit
    return "", ""


def _column(path: Path, heading: str) -> tuple[str, str]:
    """With its unit. A heading that names no option stands for itself."""
    if _key(heading) in FILE_COLUMNS:
        return "file", ""
    if (option := _option(heading))[0]:
        return option
    match = _UNIT_SUFFIX.fullmatch(heading.lower())
    key = _key(match[1] if match else heading)
    if key in FILE_COLUMNS:
        return "file", ""
    close = difflib.get_close_matches(key, OPTIONS, 1, cutoff=0.85) or ["pixel_size"] * bool(_PER_PIXEL.search(heading))
    if close:
        raise InputError(f"{path} has a column {heading!r}. If it means {close[0]}, call it that; if not, rename it.")
    return _key(heading), ""


def _value(key: str, text: str, unit: str) -> object:
    if not OPTIONS[key].placeholder:
        return _TRUTH.get(text.lower(), text)
    if key in AXIS_OPTIONS:
        return int(text) if text.isdecimal() else text
    return text + unit if text[-1].isdigit() else _PER_PIXEL.sub(r"\1", text)
