import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import rt_ddm
from rigs import emulated_cupy
from rigs.pixel_packing import CODES, pack
from rigs.programs import Program
from rt_ddm.backends.choice import choose_backend, cuda_fault
from rt_ddm.backends.cpu.__main__ import compile_kernels
from rt_ddm.backends.cpu.compiler import read_mark
from rt_ddm.backends.cuda.backend import kernel_source
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from rt_ddm_server.cli import status_of

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_sessionstart():
    """A first run changes from plain to compiled code when that is ready, which would change its last digits."""
    if read_mark() != "":
        compile_kernels()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("RT_DDM_FORBID_SKIPS") and not item.get_closest_marker("gpu"):
        report.outcome, report.longrepr = "failed", f"Skipped, which this run forbids: {report.longrepr}"
    return report


def pytest_collection_modifyitems(config, items):
    if sys.platform == "win32":
        needs_compiler = [item for item in items if "compiler" in item.fixturenames or "[emulated" in item.name]
        left_out = [item for item in items if item.get_closest_marker("posix") or item in needs_compiler]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if item not in left_out]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = tmp_path_factory.mktemp("user")  # for the profiles, the log and rescued results, on every system
    for name in ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, str(own))


@pytest.fixture(scope="session")
def public_data():
    if not (folder := os.environ.get("RT_DDM_TEST_DATA")):
        pytest.skip("RT_DDM_TEST_DATA does not name the folder of public data")
    return Path(folder)


@pytest.fixture(scope="session")
def compiler():
    return shutil.which("g++") or pytest.skip("g++ is not installed")


@pytest.fixture(scope="session")
def cuda_library(compiler, tmp_path_factory):
    return emulated_cupy.compile_kernels(kernel_source(), compiler, tmp_path_factory.mktemp("cuda"))


@pytest.fixture
def as_cupy(monkeypatch):
    """Puts modules in CuPy's place."""

    def install(modules):
        for name, module in modules.items():
            monkeypatch.setitem(sys.modules, name, module)
        cuda_fault.cache_clear()

    yield install
    cuda_fault.cache_clear()


@pytest.fixture(params=["numpy", "cpu", "emulated", pytest.param("real", marks=pytest.mark.gpu)])
def backend_name(request, as_cupy, monkeypatch):
    """Each value of --backend in turn. A GPU's trial counts as passed, so that the test itself finds what is wrong."""
    if request.param in ("numpy", "cpu"):
        return request.param
    if request.param != "real":
        library = request.getfixturevalue("cuda_library")
        as_cupy(emulated_cupy.modules(library, backwards="backwards" in request.param))
    elif (fault := cuda_fault()) and "differ" not in fault:
        pytest.skip(fault)
    monkeypatch.setattr("rt_ddm.backends.choice.cuda_fault", lambda: "")
    return "cuda"


@pytest.fixture
def backend(backend_name):
    chosen = choose_backend(backend_name)
    yield chosen
    chosen.release()


@pytest.fixture(scope="session")
def beads():
    """900 frames whose true D is 0.5 px^2/frame."""
    movie = np.array(list(islice(SCENARIOS["beads"].movie(7), 900)))
    movie.flags.writeable = False
    return movie


@pytest.fixture(scope="session")
def clip(beads):
    """A short, small movie whose values fit every pixel type."""
    return (beads[:120, :64, :64] // 8).astype(np.uint8)


@pytest.fixture(scope="session")
def clip_summary(clip):
    return rt_ddm.analyze(clip).summary()


@pytest.fixture
def cli(capsys):
    """Runs a command in this process. Returns its output, parsed where it is JSON, or its error text."""

    def run(*arguments, status=0):
        code = status_of([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert code == status, err
        return err if status else json.loads(out) if "--json" in arguments else out

    return run


@pytest.fixture
def start():
    """Starts a command as a process of its own, which does not outlive the test."""
    programs = []

    def launch(*arguments, **options):
        programs.append(Program(*arguments, **options))
        return programs[-1]

    yield launch
    for program in programs:
        program.close()


@pytest.fixture(scope="session")
def producer(compiler, tmp_path_factory):
    pytest.importorskip("harvesters")
    built = tmp_path_factory.mktemp("producer") / "film.cti"
    source = Path(__file__).parent / "rigs/producer.cpp"
    subprocess.run([compiler, "-std=c++17", "-shared", "-fPIC", "-o", built, source], check=True)
    return built


@pytest.fixture
def camera(producer, monkeypatch):
    """Loads the producer with a film, and returns its path."""

    def load(frames, name, **settings):
        film = [pack(frame, name, settings.get("padding", 0)) for frame in frames]
        np.concatenate(film).tofile("film.raw")
        settings |= {"film": "film.raw", "log": "camera.log", "format": CODES[name], "bytes": film[0].size}
        for key, value in (settings | {"height": frames.shape[1], "width": frames.shape[2]}).items():
            monkeypatch.setenv(f"CAMERA_{key.upper()}", str(value))
        return str(producer)

    return load


@pytest.fixture
def visit():
    """Opens pages, and afterwards checks that none logged an error, ran an alert or left the machine."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not on PATH")
    faults = []
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])

        @contextmanager
        def opened(address):
            page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
            page.set_default_timeout(90_000)
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.on("pageerror", faults.append)
            page.on("dialog", faults.append)
            near = ("http://127.0.0.1", "file:", "data:", "blob:")
            page.on("request", lambda request: request.url.startswith(near) or faults.append(request.url))
            page.goto(address)
            yield page
            page.context.close()

        yield opened
        browser.close()
    assert not faults
