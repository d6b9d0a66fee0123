"""A run starts in plain NumPy while the kernels are compiled, and stays there if they cannot be."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import rt_ddm
from rigs.odd_runs import movie
from rt_ddm.backends import choice
from rt_ddm.backends.cpu import compiler, loading
from rt_ddm.backends.cpu.backend import CpuBackend

PROGRAM = """
import json, sys
import rt_ddm
from rt_ddm.backends.cpu import loading
{before}
summary = rt_ddm.analyze("sim:beads,size=64,frames=150").summary()
has_imported = "numba" in sys.modules
{after}
print(json.dumps([summary["diffusion"], has_imported, rt_ddm.Analyzer()._accumulator.backend_in_use]))
"""
NO_WAIT = "from rt_ddm.backends.cpu import compiler; compiler.HEAD_START = 0"
SETTLE = "loading.kernels().is_settled.wait()"


def run(before, after="", **environment):
    command = [sys.executable, "-c", PROGRAM.format(before=before, after=after)]
    diffusion, has_imported, backend = json.loads(subprocess.check_output(command, env=os.environ | environment))
    expected = rt_ddm.analyze("sim:beads,size=64,frames=150").summary()["diffusion"]
    assert diffusion == pytest.approx(expected, rel=1e-5)
    return has_imported, backend


def test_the_first_run_waits_for_no_compiler_and_the_next_finds_the_kernels():
    cache = {"NUMBA_CACHE_DIR": "kernels"}  # a relative path, which the compiler's process must find too
    has_imported, backend = run(NO_WAIT, SETTLE, **cache)
    assert not has_imported and "NumPy" not in backend
    assert list(Path("kernels").rglob("spectrum.store_spectra*.nbc"))
    has_imported, backend = run("loading.compile_apart = None", **cache)
    assert has_imported and "NumPy" not in backend


def test_kernels_that_were_deleted_are_not_waited_for(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("kernels").absolute()))
    compiler.leave_mark()
    _, backend = run("import time; loading.compile_apart = lambda: time.sleep(600)")
    assert "until the kernels are compiled" in backend
    assert not list(Path("kernels").rglob("*.nbc"))


def test_without_numba_everything_runs_and_says_why():
    Path("numba").mkdir()
    Path("numba/__init__.py").write_text("raise OSError('llvmlite.dll is blocked by group policy')")
    lab = "; rt_ddm.analyze('sim:lab,seed=3,size=32,frames=5')"
    _, backend = run(NO_WAIT, SETTLE + lab, NUMBA_CACHE_DIR="kernels")
    assert "plain NumPy" in backend and "blocked by group policy" in backend
    has_imported, at_once = run(
        "import time; loading.compile_apart = lambda: time.sleep(600)", NUMBA_CACHE_DIR="kernels"
    )
    assert (has_imported, at_once) == (False, backend)


@pytest.mark.posix
def test_a_compiler_that_crashes_takes_no_run_with_it():
    Path("numba").mkdir()
    Path("numba/__init__.py").write_text("import os; os.abort()")
    has_imported, backend = run(NO_WAIT, SETTLE, NUMBA_CACHE_DIR="kernels")
    assert not has_imported and "the compiler crashed" in backend


def test_kernels_that_give_wrong_sums_are_not_used(monkeypatch):
    monkeypatch.setattr(CpuBackend, "reduce", lambda *arguments: None)
    kernels = loading.Kernels()
    assert (kernels.make, kernels.fault) == (None, "the compiled sums of bins are wrong")


@pytest.mark.parametrize("name", ["beads", "humming"])
def test_a_run_changes_to_the_kernels_when_they_are_there(monkeypatch, name):
    frames = movie(name, 96, 300)
    expected = rt_ddm.analyze(frames)
    kernels, made = SimpleNamespace(make=None, fault="", is_settled=threading.Event()), []
    monkeypatch.setattr(choice, "kernels", lambda: kernels)

    def compiled_meanwhile():
        yield from frames[:170]
        kernels.make = lambda memory: made.append(memory) or CpuBackend(memory)
        yield from frames[170:]

    found = rt_ddm.analyze(compiled_meanwhile())
    assert len(made) == 1
    np.testing.assert_allclose(found.dataset["structure_function"], expected.dataset["structure_function"], rtol=1e-5)
    assert found.summary()["diffusion"] == pytest.approx(expected.summary()["diffusion"], rel=1e-5)
