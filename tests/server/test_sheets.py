"""Sample sheets as people write them."""

import datetime
from pathlib import Path

import openpyxl
import pytest

from rt_ddm import InputError
from rt_ddm.data.optics import Optics
from rt_ddm.options.keywords import OPTIONS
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


def read(sheet, given=()):
    """Return the rows and the remarks of a text, or of the workbook that was saved last."""
    if sheet:
        Path("sheet.csv").write_text(sheet, encoding="utf-8")
    remarks = []
    return read_sheet(Path("sheet.csv" if sheet else "sheet.xlsx"), given, remarks.append), remarks


def save_workbook(rows, merged=(), formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    book.save("sheet.xlsx")


def setting(row, name):
    return getattr(Settings().with_options(**row.options), name)


@pytest.mark.parametrize(
    ("headings", "cell", "name", "value"),
    [
        ("pixel_size_microns|Pixel size (µm/px)|pixel size / um|Scale (µm/px)|um_per_px", "0.25", "pixel_size", 0.25),
        ("PixelSize(nm)|pixelSizeNm|Pixel size, nanometres|nm/pixel|Pixel size [nm px⁻¹]", "250", "pixel_size", 0.25),
        ("px/µm|Scale (pixels per micron)|pixel size (px/um)", "4", "pixel_size", 0.25),
        (
            "Frame rate (1/s)|frame rate [s⁻¹]|frames/s|Rate (fps)|FPS (Hz)|Frame rate (/s)",
            "25",
            "frame_interval",
            0.04,
        ),
        ("frame_rate_kHz|Acquisition rate (kHz)", "0.025", "frame_interval", 0.04),
        ("dt (ms)|Δt [ms]|ms/frame|Time between frames (ms)", "40", "frame_interval", 0.04),
        ("Exposure [msec]|exposure_time_milliseconds|EXPOSURE_MS|t_exp (ms)", "10", "exposure", 0.01),
        ("T (°C)|T/°C|Temp. (℃)|temperature_degC|Temperature in Celsius|Sample temp (C)", "25", "temperature", 298.15),
        ("Temperature (C or K)|T (°C)", "25 °C", "temperature", 298.15),
        ("T (°F)", "77", "temperature", 298.15),
        ("q max (1/µm)|q_max [µm⁻¹]", "6", "q_max", 6),
        ("Precision (%)|precision_percent", "5", "precision", 0.05),
        ("start (s)", "30", "start", "30.0s"),
    ],
)
def test_a_heading_gives_the_unit(headings, cell, name, value):
    for heading in headings.split("|"):
        (row,), remarks = read(f"file;{heading}\na.tif;{cell}")
        assert (setting(row, name), remarks) == (pytest.approx(value), []), heading


@pytest.mark.parametrize(
    "text",
    [
        "file,pixel size,frame rate\n,nm,1/s\na.tif,250,1250",
        "file,pixel size,frame rate\n(path),[nm],[kHz]\na.tif,250,1.25",
        "file,pixel size (nm),fps\nUnits,nm,-\na.tif,250,1250",
        ",Pixel size,Frame rate\nFile,nm,kHz\na.tif,250,1.25",
        "File,Camera,\n,Pixel size (nm),fps\na.tif,250,1250",
        "file,pixel size,unit,fps,unit\na.tif,250,nm,1.25,kHz",
        "file,pixel_size,fps,pixel_size_unit\na.tif,250,1250,nm",
        "file;pixel size (nm);fps\na.tif;250 nanometres;1.250,0 Hz",
    ],
)
def test_units_in_a_row_a_column_or_the_cell(text):
    assert rows_of(text) == [("a.tif", pytest.approx(0.25), pytest.approx(1250))]


def test_a_typed_unit_wins_over_the_heading_with_a_remark():
    (row,), (remark,) = read("file,pixel size (nm)\na.tif,0.25 um")
    assert setting(row, "pixel_size") == 0.25
    assert "Line 2" in remark
    assert "read in um" in remark


def test_the_other_numbers_decide_a_mark():
    rows, remarks = read('file,pixel_size,fps\na.tif,0.25,"1,250"\nb.tif,"1,083","2,500"')
    assert [(setting(row, "pixel_size"), 1 / setting(row, "frame_interval")) for row in rows] == [
        (0.25, 1250),
        (1.083, 2500),
    ]
    assert "read as 1250" in remarks[0]


@pytest.mark.parametrize(
    ("heading", "given"),
    [
        ("Camera pixel size (µm)", ()),
        ("pixel size (furlongs)", ()),
        ("pixel size x", ()),
        ("Nominal frame rate", ()),
        ("Frame rate (ms)", ()),
        ("temprature (C)", ()),
        ("Bath temperature (°C)", ("temperature",)),
        ("Particle diameter (nm)", ("radius",)),
    ],
)
def test_a_heading_like_an_option_is_refused_where_another_value_would_be_used(heading, given):
    with pytest.raises(InputError) as refusal:
        read(f"file;{heading}\na.tif;25", given)
    assert repr(heading) in str(refusal.value)


@pytest.mark.parametrize(
    "heading",
    ["Particle diameter (nm)", "Bead radius (nm)", "UV exposure (s)", "Sensor pixel size", "binning", "z (µm)", "T"],
)
def test_another_heading_like_an_option_is_pointed_out(heading):
    (row,), (remark,) = read(f"file;pixel size;{heading}\na.tif;0.25;500")
    assert (list(row.options), list(row.labels.values())) == (["pixel_size"], ["500"])
    assert repr(heading) in remark


def test_a_bead_radius_is_the_radius_unless_the_viscosity_is_given():
    sheet = "file,Bead radius (nm),T (K)\na.tif,500,300"
    assert setting(read(sheet)[0][0], "radius") == 0.5
    assert "radius" not in read(sheet, ["viscosity"])[0][0].options


def test_ordinary_labels_pass_without_a_word():
    labels = "sample,concentration (mg/ml),notes,date,operator,pH,time (min),t (s),Na (mM),well,objective,mode"
    labels += ",magnification,shear rate (1/s),replicate,frames,start time,temperature note,size,ID,batch"
    (row,), remarks = read(f"file,{labels}\na.tif" + ",1" * len(labels.split(",")))
    assert (row.options, len(row.labels), remarks) == ({}, len(labels.split(",")), [])


def test_a_setting_above_the_table_is_pointed_out():
    _, (remark,) = read("Pixel size: 0.25\nfile,fps\na.tif,25")
    assert "does not set --pixel-size" in remark


def test_a_second_table_is_not_read_under_the_first_headings():
    with pytest.raises(InputError, match=r"Line 3 .* second table"):
        read("file,pixel_size,fps\na.tif,0.25,25\nfile,fps,pixel_size\nb.tif,25,0.25")


def test_a_missing_folder_keeps_its_row():
    rows, remarks = read("file,fps\nsample 3,\nmean field,25\nAll were measured on Monday.\nTotal,25")
    assert [row.path.name for row in rows] == ["sample 3", "mean field"]
    assert [remark[:6] for remark in remarks] == ["Line 4", "Line 5"]


def test_paths_are_relative_to_the_sheet(tmp_path):
    Path("day").mkdir()
    text = "file,background,noise variance,channel\na.tif,empty.tif,dark\\5ms.tif,1.0\nb.tif,,33.5,-"
    Path("day/sheet.csv").write_text(text, encoding="utf-8")
    first, second = (row.options for row in read_sheet(Path("day/sheet.csv")))
    paths = {"background": str(tmp_path / "day/empty.tif"), "noise_variance": str(tmp_path / "day/dark/5ms.tif")}
    assert (first, second) == (paths | {"channel": 1}, {"noise_variance": "33.5"})


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([["file", "pixel size", "fps"], ["a.tif", 0.25, 1250], ["b.tif"]], ["B2:B3", "C2:C3"]),
        (
            [["File", "Camera"], [None, "Pixel size (nm)", "fps"], ["a.tif", 250, 1250], ["b.tif", 250, 1250]],
            ["A1:A2", "B1:C1"],
        ),
        (
            [["file", "pixel size", "fps"], [None, "nm"], ["Day 1"], ["a.tif", 250, 1250], ["b.tif", 250, 1250]],
            ["A1:A2", "C1:C2", "A3:C3"],
        ),
        ([["file", "pixel size", None, "fps"], ["a.tif", 250, "nm", 1250], ["b.tif", 0.25, "µm", 1250]], ["B1:C1"]),
        ([["file", "pixel size", "fps"], ["a.tif", 0.25, 1250], ["b.tif", 0.25]], ["C1:D1", "C2:D3"]),
    ],
)
def test_a_merged_cell_holds_for_all_that_it_covers(rows, merged):
    save_workbook(rows, merged)
    assert rows_of(None) == [("a.tif", 0.25, 1250), ("b.tif", 0.25, 1250)]


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "name", "meant"),
    [
        ("precision (%)", 0.05, "0%", "precision", 0.05),
        ("precision", 5, '0"%"', "precision", 0.05),
        ("pixel size", 250, '0.0" nm"', "pixel_size", 0.25),
        ("pixel size", 250, '0.00,"µm"', "pixel_size", 0.25),
        ("exposure", 10, r"0\ \m\s", "exposure", 0.01),
        ("temperature", 25, 'General" °C"', "temperature", 298.15),
        ("viscosity", 1.002, "#,##0.00_);[Red](#,##0.00)", "viscosity", 1.002),
        ("exposure", 0.01, "0.00E+00", "exposure", 0.01),
        ("exposure", 0.01, "# ?/???", "exposure", 0.01),
    ],
)
def test_a_number_is_read_as_its_format_shows_it(heading, value, number_format, name, meant):
    save_workbook([["file", heading, "q max"], ["a.tif", value, "6,5"]], formats={"B2": number_format})
    (row,), _ = read(None)
    assert OPTIONS[name].parse(row.options[name], name) == pytest.approx(meant)


@pytest.mark.parametrize(
    ("cells", "changes", "cause"),
    [
        ([0.25, "=1/30"], {}, "formula whose value is not stored"),
        ([0.25, datetime.date(2024, 1, 30)], {}, "a date"),
        ([0.25, "NaN"], {}, "not a number"),
        ([0.25, "#DIV/0!"], {}, "not a number"),
        ([0.25], {"merged": ["B2:C2"]}, "merged with the cell to its left"),
        ([250, 0.04], {"formats": {"B2": '0 "nm"'}}, "format shows nm"),
    ],
)
def test_a_cell_that_is_not_sure_is_refused(cells, changes, cause):
    save_workbook([["file", "pixel size (µm)", "interval"], ["a.tif", *cells]], **changes)
    with pytest.raises(InputError, match=cause):
        rows_of(None)
