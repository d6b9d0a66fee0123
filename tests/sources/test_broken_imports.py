"""A library that is installed and does not load is told from one that is missing."""

import sys
from pathlib import Path

import pytest

from rt_ddm import InputError
from rt_ddm.backends.choice import cuda_fault
from rt_ddm.sources.base import import_extra

FAULTS = [
    ("raise ImportError('DLL load failed while importing _core')", "DLL load failed"),
    ("raise OSError('[WinError 126] The specified module could not be found')", "WinError 126"),
    ("raise ValueError('numpy.dtype size changed')", "dtype size changed"),
    ("import what_it_depends_on", "what_it_depends_on"),
    ("raise ImportError('=' * 300) from ImportError('libcudart.so.12: no such file')", "libcudart"),
]


@pytest.fixture
def install(monkeypatch):
    def as_package(name, code):
        Path(name).mkdir()
        Path(name, "__init__.py").write_text(code)
        monkeypatch.syspath_prepend(Path.cwd())
        monkeypatch.delitem(sys.modules, name, raising=False)

    return as_package


@pytest.mark.parametrize(("code", "cause"), FAULTS)
def test_an_extra_that_does_not_load_gives_its_cause(install, code, cause):
    install("vendor", code)
    with pytest.raises(InputError, match=f"vendor, which is installed but does not load.*{cause}.*--force-reinstall"):
        import_extra("vendor.core", "camera", "A camera")


@pytest.mark.parametrize("module", ["vendor", "vendor.core"])
def test_a_missing_extra_says_how_to_install_it(module):
    with pytest.raises(InputError, match=r'needs the "camera" extra.*pip install ".\[camera\]"'):
        import_extra(module, "camera", "A camera")


@pytest.mark.parametrize(("code", "cause"), FAULTS)
def test_a_cupy_that_does_not_load_gives_its_cause(install, code, cause):
    install("cupy", code)
    fault = cuda_fault.__wrapped__()
    assert "CuPy is installed but does not load" in fault
    assert cause in fault
