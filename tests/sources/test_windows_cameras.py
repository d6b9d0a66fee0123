"""Producers and configurations in folders whose names are not ASCII, which Windows' narrow functions cannot open."""

import itertools
import logging
import shutil
import sys
import tempfile
from contextlib import ExitStack
from importlib.util import find_spec
from logging.handlers import RotatingFileHandler
from pathlib import Path

import genicam
import pymmcore
import pytest

from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.cameras import narrow_paths
from rt_ddm.sources.cameras.micromanager_loading import drop_unreadable_log, load_configuration
from rt_ddm.sources.cameras.producers import list_cameras

VIKY = Path(genicam.__file__).with_name("viky.cti")
# Not through `device_adapter_path`, which puts the adapters on the PATH, where Windows would find them anyway.
ADAPTERS = Path(find_spec("mm_test_adapters").origin).with_name("libs")
ADAPTER_NUMBERS = itertools.count()


@pytest.fixture(params=["Müller", "顕微鏡"])  # within the western code page, and outside it
def home(request, tmp_path, monkeypatch):
    """A user's folder, which holds the temporary folder too."""
    folder = tmp_path / request.param
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("PATH", str(tmp_path))
    return folder


@pytest.fixture(params=["short names", "no short names"])
def volume(request, monkeypatch):
    """Where 8.3 names are switched off, Windows gives the long name for the short one."""
    if request.param == "no short names":
        monkeypatch.setattr(narrow_paths, "_short_name", str)


def test_a_producer_opens_and_gives_frames(home, volume):
    producer = shutil.copy(VIKY, home / "vendor.cti")
    with open_source("genicam:0", SourceOptions(cti=(str(producer),), nodes=("PixelFormat=Mono8",))) as source:
        assert next(filter(None, source.frames())).pixels.shape == (400, 400)


def test_a_producer_is_never_taken_for_another_of_its_name(home, volume):
    (home / "other").mkdir()
    broken = home / "other" / "vendor.cti"
    broken.write_text("no library")
    working = shutil.copy(VIKY, home / "vendor.cti")
    cameras, faults = list_cameras([working, broken])
    assert (len(cameras), len(faults)) == (3, 1)


def test_a_configuration_loads_with_the_adapters_beside_it(home, volume):
    name = f"Demo{next(ADAPTER_NUMBERS)}"  # An adapter stays loaded, and would be found again by its name.
    for adapter in ADAPTERS.glob("*mmgr_dal_DemoCamera*"):
        shutil.copy(adapter, home / adapter.name.replace("DemoCamera", name))
    configuration = home / "Gerät.cfg"
    configuration.write_text(f"Device,A,{name},DCam\nProperty,Core,Initialize,1\nProperty,Core,Camera,A\n")
    core, before = pymmcore.CMMCore(), set(home.iterdir())
    with ExitStack() as resources:
        resources.callback(core.unloadAllDevices)
        load_configuration(core, core, configuration, resources)
        core.snapImage()
        assert core.getImage().shape == (512, 512)
    assert set(home.iterdir()) == before


def test_the_core_is_given_no_log_file_that_it_cannot_open(home):
    """pymmcore-plus gives each new core the file of its own log, which lies in the user's folder."""
    log = logging.Logger("pymmcore-plus")
    log.addHandler(RotatingFileHandler(home / "core.log", delay=True))
    drop_unreadable_log(log)
    for handler in log.handlers:
        pymmcore.CMMCore().setPrimaryLogFile(handler.baseFilename)
    assert len(log.handlers) == (sys.platform != "win32")
