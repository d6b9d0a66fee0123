"""A plate from the page, in a real Chromium."""

import csv
import json
from pathlib import Path

import pytest

import rt_ddm
from rigs.checks import wait_for
from rigs.pages import MODEL, data, download, field, fill, press, shows
from rigs.programs import request

APP = ("app", "--output", "day", "--port", 0, "--no-browser")
HOSTILE = "<img src=x onerror=alert(1)>"
SHEET = f"well;Salt (mM);buffer\nA1;1;PBS\nA3;10;PBS\nA5;100;PBS\nB1;1;{HOSTILE}\nB3;10;Tris\nB5;100;Tris\n"


def click_well(page, column, row):
    script = f"""([x, y]) => {{
        const view = Bokeh.index.get_one(({MODEL})("Plate")), box = view.el.getBoundingClientRect()
        return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
    }}"""
    page.mouse.click(*page.evaluate(script, [column, row]))


def test_six_wells_from_the_page(start, visit):
    Path("sheet.csv").write_text(SHEET)
    app = start(*APP)
    with visit(app.address) as page:
        fill(page, "Scenario", "plate,empty=B3")
        press(page, "Choose the rate and the exposure")
        page.get_by_text("Chose 500 fps with an exposure of 1 ms").wait_for()
        assert field(page, "Frame rate").input_value() == "auto"

        press(page, "Plate", exact=True)
        fill(page, "Wells", "A1:J1")
        press(page, "Start the plate")
        page.get_by_text("J1, which is outside this plate").wait_for()
        fill(page, "Wells", "")
        fill(page, "Plan", "sheet.csv")
        page.get_by_placeholder("Name", exact=True).fill("Salt series")
        press(page, "Start the plate")
        page.locator("#plate-left", has_text="to go").wait_for()
        page.locator("#plate-state", has_text="Finished").wait_for()

        wait_for(lambda: data(page, "Plate: wells", "mark") == ["", "", "", "", "\u00d7", ""])
        assert [float(label) for label in data(page, "Plate: scale", "label")[::2]] == pytest.approx(
            [0.125, 0.5, 2], rel=0.07
        )
        colours = data(page, "Plate: wells", "colour")
        assert len({colours[0], colours[1], colours[2], colours[4]}) == 4
        assert data(page, "log by log: symbols", "x") == [1, 10, 100, 1, 100]
        assert data(page, "log by log: symbols", "y") == pytest.approx([2, 0.5, 0.125, 2, 0.125], rel=0.07)
        page.screenshot(path="plate.png")
        field(page, "Against").select_option(label="buffer")
        wait_for(lambda: data(page, "linear by log: symbols", "x") == [0, 0, 0, 1, 2])

        download(page, "CSV", "table.csv")
        download(page, "Report", "report.html")
        click_well(page, 2, 0)
        page.locator("#sample", has_text="A3").wait_for()
        shows(page, "Converged")
        download(page, "netCDF", "well.nc")

    rows = list(csv.DictReader(Path("table.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["well"], row["state"]) for row in rows][3:5] == [("B1", "converged"), ("B3", "ended")]
    assert (rows[3]["buffer"], rows[3]["Salt (mM)"]) == (HOSTILE, "1")
    assert rt_ddm.load("well.nc").summary() == rt_ddm.load("day/plate-Salt-series/A3.nc").summary()
    assert len(json.loads(request(app.address, "/api/plate")[1])["wells"]) == 6
    with visit(Path("report.html").absolute().as_uri()) as page:
        assert HOSTILE in page.locator("#wells").inner_text()
        assert page.locator("#wells tr").count() == 7
        page.screenshot(path="report.png", full_page=True)


def test_the_command_shows_its_rounds_and_stops_when_asked(start, visit):
    arguments = ("--wells", "A2,A3", "--fps", "auto", "--rounds", 500, "--every", "2min", "--max-frames", 150)
    plate = start("plate", "sim:plate,ageing=1h", *arguments, "--output", "out", "--port", 0, "--no-browser")
    with visit(plate.address) as page:
        page.locator("#plate-state").wait_for()
        wait_for(lambda: len(data(page, "linear by linear: points", "x")) >= 5)
        page.screenshot(path="rounds.png")
        field(page, "Open a well").select_option(label="A2")
        wait_for(lambda: len(data(page, "Answer at each visit: points", "x")) >= 2)
        page.screenshot(path="well.png")
    assert request(plate.address, "/api/stop", "POST")[0] == 200
    plate.finish()
    assert "The same command goes on" in plate.messages
