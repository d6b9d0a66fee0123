"""The options as an editor, `help()` and a type checker see them."""

import pydoc
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import rt_ddm
from rt_ddm.options.keywords import OPTION_NAMES
from rt_ddm.options.settings import Settings

PROGRAM = """
import rt_ddm

def diffusion(result: rt_ddm.Result) -> float | None:
    interval = result.summary()["diffusion"]
    return interval["value"] if interval else None

diffusion(rt_ddm.analyze("a.tif", pixel_size="97nm", fps=24, channel=1))
diffusion(rt_ddm.Analyzer(precision=0.05).estimate())
diffusion(rt_ddm.analyze_structure_function([[1.0]], [1.0], [1.0], q_max=6))
rt_ddm.analyze("a.tif", pixelsize=1)  # wrong
rt_ddm.Analyzer(channel=1)  # wrong
rt_ddm.analyze_structure_function([[1.0]], [1.0], [1.0], bin=2)  # wrong
rt_ddm.load("a.nc").summary()["difusion"]  # wrong
rt_ddm.analyse  # wrong
"""


def test_a_type_checker_finds_exactly_the_misspelt_names():
    Path("program.py").write_text(PROGRAM)
    checked = subprocess.run([sys.executable, "-m", "mypy", "--strict", "program.py"], capture_output=True, text=True)
    faulty = {int(line.split(":")[1]) for line in checked.stdout.splitlines() if ": error:" in line}
    assert faulty == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}


@pytest.mark.parametrize("function", [rt_ddm.analyze, rt_ddm.Analyzer, rt_ddm.analyze_structure_function])
def test_help_shows_each_option_with_its_type(function):
    text = pydoc.plain(pydoc.render_doc(function))
    assert "q_max: float | str | None = None" in text
    assert "Highest wave number" in text


def test_every_option_has_a_setting():
    assert {field.name for field in fields(Settings)} == set(OPTION_NAMES) - {"fps"}
