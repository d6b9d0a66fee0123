"""Sample sheets as people write them."""

from pathlib import Path

import openpyxl
import pytest

from rt_ddm.data.optics import Optics
from rt_ddm.options.settings import Settings
from rt_ddm_server.batch.sheet import read_sheet


def rows_of(text):
    if text is not None:
        Path("sheet.csv").write_text(text, encoding="utf-8")
    rows = read_sheet(Path("sheet.xlsx" if text is None else "sheet.csv"))
    return [
        (row.path.name, (s := Settings().with_options(**row.options)).pixel_size, 1 / s.frame_interval) for row in rows
    ]


@pytest.mark.parametrize(
    "text",
    [
        "file,pixel_size,fps\na.tif,0.25,1250\nTotal,,1250\n",
        "file,pixel_size,fps\na.tif,0.25,1250\n,Mean:,1250\n",
        "Here is the sheet:\n```csv\nfile,pixel_size,fps\na.tif,0.25,1250\n```\nAsk if you need more\n",
        "| file | pixel_size | fps |\n|---|--:|---|\n| a.tif | 0.25 | 1250 |\n",
        "File;Tuesday.xlsx\n\nfile;Pixel size in nm;Frame rate (Hz)\na.tif;250;1250\n",
        "file;µm/px;fps\na.tif;0,25;1250\n",
        "file,pixel size [nm per pixel],interval / ms\na.tif,250,0.8\n",
    ],
)
def test_the_same_row_in_other_words(text):
    assert rows_of(text) == [("a.tif", pytest.approx(0.25), pytest.approx(1250))]


@pytest.mark.parametrize("row", ['a.tif,0.25,"1,250"', "a.tif;0,25;1.250", "a.tif\t0.25\t1,250"])
def test_a_mark_that_may_part_thousands_is_refused(row):
    with pytest.raises(ValueError, match=r"Line 2 .* 1[.,]250"):
        rows_of(row[5].join(["file", "pixel_size", "fps"]) + "\n" + row)


def test_a_recording_may_be_called_total():
    Path("total").mkdir()
    assert rows_of("file,pixel_size,fps\ntotal,1,2") == [("total", 1, 2)]


def test_a_workbook_with_a_title_and_a_sheet_of_notes():
    book = openpyxl.Workbook()
    book.active.append(["Remember the filter"])
    table = book.create_sheet()
    for row in (["Tuesday"], [], [None, "File", "Pixel size (nm)", "fps"], [None, "a.tif", 250, 1250.0], [None, "Sum"]):
        table.append(row)
    book.save("sheet.xlsx")
    assert rows_of(None) == [("a.tif", 0.25, 1250)]


@pytest.mark.parametrize("heading", ["aperture", "NA", "N.A.", "Numerical aperture", "Numerical aperture (NA)"])
def test_the_optics_are_columns(heading):
    headings = f"file;{heading};Imaging;Wavelength (nm);Refractive index;Condenser NA"
    Path("sheet.csv").write_text(f"{headings}\na.tif;0,75;Phase contrast;500;1.333;0,3", encoding="utf-8")
    (row,) = read_sheet(Path("sheet.csv"))
    assert Settings().with_options(**row.options).optics == Optics(0.75, "phase-contrast", 0.5, 1.333, 0.3)


@pytest.mark.parametrize("heading", ["Na", "Na (mM)", "NA (M)"])
def test_sodium_is_no_aperture(heading):
    Path("sheet.csv").write_text(f"file,{heading}\na.tif,0.15", encoding="utf-8")
    (row,) = read_sheet(Path("sheet.csv"))
    assert (row.options, list(row.labels.values())) == ({}, ["0.15"])
