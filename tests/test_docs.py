"""The manual's examples: `sh` and `python` blocks are run, and commands that need hardware are parsed."""

import re
import shlex
from pathlib import Path

import pytest

from rigs.programs import free_port
from rt_ddm.combination import DISAGREEMENT
from rt_ddm.inference.checks.table import CHECKS
from rt_ddm.unattended.series import LEFT_OUT, TREND, UNEVEN
from rt_ddm_server.cli import program

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(cli, page):
    text, names = page.read_text(encoding="utf-8"), {}
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block.replace("5555", str(free_port())), names)
        for _, command, *arguments in map(shlex.split, re.findall(r"^rt-ddm .*", block, re.MULTILINE)):
            if language == "sh":
                assert "cannot tell" not in cli(command, *arguments)
            else:
                assert program.commands[command].make_context(command, arguments)


def test_every_warning_is_explained():
    explained = set(re.findall(r"^\| `(\w+)`", (ROOT / "docs/warnings.md").read_text(encoding="utf-8"), re.MULTILINE))
    assert explained == {*CHECKS, DISAGREEMENT, LEFT_OUT, TREND, UNEVEN}
