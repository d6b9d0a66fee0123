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


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("temprature", "temperature"), ("FPS", "fps"), ("qmax", "q_max"), ("modle", "model"), ("chanel", "channel")],
)
def test_a_near_miss_is_suggested_as_a_question(clip, typed, meant):
    with pytest.raises(rt_ddm.InputError, match=rf"Did you mean '{meant}'\?"):
        rt_ddm.analyze(clip, **{typed: 1})


@pytest.mark.parametrize("typed", ["curvature", "objective", "magnification", "mode_count"])
def test_another_word_is_pointed_to_the_list(cli, clip, typed):
    with pytest.raises(rt_ddm.InputError) as refusal:
        rt_ddm.analyze(clip, **{typed: 1})
    assert str(refusal.value) == f"There is no option {typed!r}. See help(rt_ddm.analyze) for the list."
    said = cli("analyze", "a.tif", f"--{typed}", 1, status=2)
    assert "Did you mean" not in said
    assert "rt-ddm analyze --help" in said


@pytest.mark.parametrize(("typed", "meant"), [("--pixelsize", "--pixel-size"), ("--temp", "--temperature")])
def test_the_command_line_suggests_a_flag_that_is_misspelt_or_cut_short(cli, typed, meant):
    assert meant in cli("analyze", "a.tif", typed, 1, status=2)


def test_an_option_for_files_is_not_called_unknown():
    with pytest.raises(rt_ddm.InputError, match=r"only rt_ddm\.analyze takes it"):
        rt_ddm.Analyzer(channel=1)
