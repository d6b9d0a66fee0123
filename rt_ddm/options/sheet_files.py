"""The cells of a sample sheet or another table, as spreadsheets and people save it."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from rt_ddm.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm")
OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
MAX_UNPACKED_BYTES = 64 << 20
MAX_ROWS, MAX_COLUMNS = 20_000, 100

Lines = list[tuple[int, list[str]]]  # line numbers and cells


def readings_of(path: Path) -> Iterator[tuple[str, Lines]]:
    """One for each separator that the file may have, with that separator, or one for each worksheet."""
    if path.suffix.lower() in WORKBOOKS:
        yield from (("", lines) for lines in _worksheets(path))
        return
    if path.suffix.lower() in OTHER_WORKBOOKS:
        raise InputError(f"{path} is a kind of workbook that cannot be read. Save it as .xlsx or as CSV.")
    text = _decode(path)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [_stripped(cell) for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path} is not a readable sheet ({error}). Save it as CSV.") from error
        yield separator, lines


def spaced_lines(path: Path) -> Lines:
    """Return the cells of a text whose columns are set apart by spaces. A unit in brackets stays with its heading."""
    if path.suffix.lower() in WORKBOOKS:
        return []
    lines = []
    for line, text in enumerate(_decode(path).splitlines(), 1):
        cells = re.findall(
            r"\S+(?: [(\[][^)\]]*[)\]])?" if text.strip()[:1] not in "([" else r"\S+", text.lstrip("#% ")
        )
        apart = re.split(r"\s{2,}", text.strip("#% "))
        has_words = re.search(r"[^\W\d]{2}", text)
        lines.append((line, apart if has_words and len(apart) > 1 else cells))
    return lines


def _stripped(cell: str) -> str:
    return cell.strip(" \t\xa0\ufeff\u200b\x1a")


def _worksheets(path: Path) -> list[Lines]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError("it is far too large for a table")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other parts that do not matter here
            with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
                sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                tables = [list(s.iter_rows(1, MAX_ROWS, 1, MAX_COLUMNS, values_only=True)) for s in sheets]
    except Exception as error:  # The archive, the XML and the workbook each fail in their own way.
        raise InputError(f"{path} cannot be read as a workbook ({error}). Save it again, or as CSV.") from error
    if any(len(table) == MAX_ROWS and any(table[-1]) for table in tables):
        raise InputError(f"{path} has more than {MAX_ROWS} rows. Save it as CSV.")
    return [
        [
            (line, ["" if cell is None else _stripped(str(cell)) for cell in row])
            for line, row in enumerate(table, 1)
            if any(row)
        ]
        for table in tables
    ]


def _decode(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_UNPACKED_BYTES:
            raise InputError(f"{path} is far too large for a table. Check the name.")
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
