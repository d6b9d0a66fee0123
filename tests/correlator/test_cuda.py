import ctypes
import sys
import weakref
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import rt_ddm
from rigs import emulated_cupy
from rigs.emulated_cupy import Card
from rt_ddm.correlator.backend_choice import choose_backend, cuda_fault
from rt_ddm.correlator.correlator import Correlator
from rt_ddm.correlator.cpu.backend import CpuBackend
from rt_ddm.correlator.cuda.backend import CudaBackend, kernel_source
from rt_ddm.data.frames import Metadata
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import FrameLog, Snapshot
from rt_ddm.intake.stretch import Stretch
from rt_ddm.options.settings import Settings
from rt_ddm_server.cli import status_of


@pytest.fixture(scope="module")
def library(compiler, tmp_path_factory):
    return emulated_cupy.compile_kernels(kernel_source(), compiler, tmp_path_factory.mktemp("cuda"))


@pytest.fixture
def install(monkeypatch):
    def as_cupy(modules):
        for name, module in modules.items():
            monkeypatch.setitem(sys.modules, name, module)
        cuda_fault.cache_clear()

    yield as_cupy
    cuda_fault.cache_clear()


@pytest.fixture(params=["emulated", "emulated backwards", pytest.param("real", marks=pytest.mark.gpu)])
def gpu(request, install):
    if request.param != "real":
        install(emulated_cupy.modules(request.getfixturevalue("library"), backwards="backwards" in request.param))
    elif (fault := cuda_fault()) and "differ" not in fault:
        pytest.skip(fault)


def test_gpu_sums_equal_the_cpu_sums(gpu, clip):
    """With lost frames, a merge of blocks, a new segment, a short batch and every pixel type."""
    found = []
    for backend in (CpuBackend, CudaBackend):
        correlator = Correlator(Geometry.of((18, 41), "tukey"), backend)
        for index in (index for index in range(72) if index % 7 != 3):
            dtype = np.uint16 if index < 60 else np.uint8 if index < 66 else np.float64
            correlator.add(clip[index, :18, :41].astype(dtype), index, new_segment=index == 50)
        found.append(correlator.sums())
    for field in fields(found[0])[1:]:
        cpu, cuda = (getattr(sums, field.name) for sums in found)
        np.testing.assert_allclose(cuda, cpu, rtol=2e-3, atol=1e-5 * np.abs(cpu).max(), err_msg=field.name)


def test_what_tells_probes_from_dust_is_the_same_on_both_back_ends(gpu, clip):
    cpu, cuda = (rt_ddm.analyze(clip[:50, :32, :32], backend=name)._snapshot.local_change for name in ("cpu", "cuda"))
    assert cpu.change.any()
    for field in fields(cpu):
        np.testing.assert_array_equal(getattr(cuda, field.name), getattr(cpu, field.name))


@pytest.mark.parametrize("architecture", ["sm_75", "sm_120"])
def test_nvrtc_compiles_the_kernels(architecture):
    package = find_spec("nvidia")
    found = [
        path
        for root in (package.submodule_search_locations if package else [])
        for path in Path(root).glob("*/lib/libnvrtc.so.*")
    ]
    if not found:
        pytest.skip("NVRTC is not installed")
    nvrtc, program, size = ctypes.CDLL(str(found[0])), ctypes.c_void_p(), ctypes.c_size_t()
    assert nvrtc.nvrtcCreateProgram(ctypes.byref(program), kernel_source().encode(), b"kernels.cu", 0, None, None) == 0
    assert nvrtc.nvrtcCompileProgram(program, 1, (ctypes.c_char_p * 1)(f"-arch={architecture}".encode())) == 0
    nvrtc.nvrtcGetCUBINSize(program, ctypes.byref(size))
    nvrtc.nvrtcGetCUBIN(program, binary := ctypes.create_string_buffer(size.value))
    assert all(name.encode() in binary.raw for name in emulated_cupy.KERNELS)


def test_auto_takes_a_gpu_that_passes_its_trial(install, library):
    install(emulated_cupy.modules(library))
    make, name = choose_backend("auto")
    assert (type(make(Geometry.of((32, 32), "tukey"), batch=2, slots=4)), name) == (CudaBackend, "cuda")


def test_auto_takes_the_cpu_for_a_history_that_the_gpu_cannot_hold(install, library):
    install(emulated_cupy.modules(library, free_bytes=10**7))
    make, name = choose_backend("auto")
    assert (type(make(Geometry.of((512, 512), "tukey"), batch=16, slots=100)), name) == (CpuBackend, "cuda")


def test_the_trial_reaches_a_merge_of_blocks(install, library, monkeypatch):
    install(emulated_cupy.modules(library))
    monkeypatch.setattr(CudaBackend, "merge", lambda backend: None)
    assert choose_backend("auto")[0] is CpuBackend


def test_auto_leaves_a_gpu_whose_sums_are_wrong(install, compiler, tmp_path):
    broken = kernel_source().replace("step_im * re - step_re * im", "step_re * im - step_im * re")
    install(emulated_cupy.modules(emulated_cupy.compile_kernels(broken, compiler, tmp_path)))
    assert choose_backend("auto") == (CpuBackend, "cpu (the GPU's sums of directional differ from the CPU's)")


def test_cuda_without_a_gpu_is_a_clear_error(install):
    install({"cupy": None})
    assert "CuPy is not installed" in choose_backend("auto")[1]
    with pytest.raises(ValueError, match=r"--backend cuda cannot run.*--backend cpu"):
        rt_ddm.Analyzer(backend="cuda")


def test_history_must_fit_the_device(install, library):
    install(emulated_cupy.modules(library, free_bytes=10**8))
    with pytest.raises(ValueError, match=r"GPU memory.*--roi"):
        Correlator(Geometry.of((1024, 1024), "tukey"), CudaBackend)


SMALL = Geometry.of((16, 16), "tukey")


@pytest.fixture
def card(install, library, monkeypatch):
    """An empty card, whose trial counts as passed."""
    install(emulated_cupy.modules(library))
    monkeypatch.setattr("rt_ddm.correlator.backend_choice.cuda_fault", lambda: "")
    return Card.current


def stretch_of(frames, backend, **settings):
    stretch = Stretch(Geometry.of(frames.shape[1:], "tukey"), choose_backend(backend)[0], Settings(**settings))
    for index, frame in enumerate(frames):
        stretch.add(frame, index, new_segment=False)
    return stretch


def snapshot_of(stretch):
    return stretch.added_to(Snapshot(None, FrameLog(), Metadata(), None))


def test_samples_do_not_pile_up_on_the_card(card):
    taken = []
    for _ in range(3):
        Correlator(SMALL, CudaBackend)
        taken.append(card.taken)
    assert taken == [taken[0]] * 3


def test_a_released_stretch_keeps_its_sums_and_leaves_the_card_to_the_next(card, clip):
    frames = clip[:3, :16, :16]
    first = stretch_of(frames, "auto")
    card.capacity = card.taken * 3 // 2
    crowded_out = stretch_of(frames, "auto")
    assert first.backend_in_use == "cuda"
    assert crowded_out.backend_in_use.startswith("cpu (") and "GPU" in crowded_out.backend_in_use
    first.release()
    first.release()
    assert card.taken == 0
    assert stretch_of(frames, "auto").backend_in_use == "cuda"
    on_gpu, on_cpu = (snapshot_of(stretch).sums.differences for stretch in (first, crowded_out))
    np.testing.assert_allclose(on_gpu, on_cpu, rtol=2e-3)


def test_sums_that_start_afresh_let_go_of_their_history_first(card, clip, monkeypatch):
    stretch = stretch_of(clip[:1, :16, :16], "cuda")
    card.capacity = card.taken * 3 // 2
    monkeypatch.setattr("rt_ddm.intake.vibration_watch.VibrationWatch.add", lambda watch, frame: ([frame], True))
    stretch.add(clip[1, :16, :16], 1, new_segment=False)
    assert snapshot_of(stretch).sums.frames.sum() == 1


def test_a_released_stretch_frees_its_histories_on_the_cpu_too(clip, monkeypatch):
    made, make = weakref.WeakSet(), CpuBackend.__init__
    monkeypatch.setattr(
        CpuBackend, "__init__", lambda cpu, *given, **named: made.add(cpu) or make(cpu, *given, **named)
    )
    stretch = stretch_of(clip[:3], "cpu", tiles=32)
    assert (len(made), stretch.backend_in_use) == (5, "cpu")
    stretch.release()
    assert not made
    assert [tile.sums.frames.sum() for tile in snapshot_of(stretch).tiles] == [3] * 4


def test_whichever_allocation_fails_auto_takes_the_cpu_and_cuda_says_why(card, clip):
    def run(backend):
        correlator = Correlator(SMALL, choose_backend(backend)[0])
        correlator.add(clip[0, :16, :16], 0)
        correlator.add(clip[1, :16, :16].astype(float), 100)  # another type of pixel, and a merge of blocks
        return correlator

    run("cuda")
    refusals = set()
    for request in range(1, card.requests + 1):
        card.free_all_blocks()
        card.requests, card.fails_from = 0, request
        with pytest.raises(rt_ddm.InputError, match=r"--roi.*--backend cpu") as refusal:
            run("cuda")
        refusals.add(type(refusal.value.__cause__))
        assert card.taken == 0
        card.requests = 0
        assert run("auto").backend_in_use.startswith("cpu (the GPU")
    assert refusals == {emulated_cupy.OutOfMemoryError, emulated_cupy.CuFFTError}


CHECK = ("bench", "--check-gpu", "--size", "20x16", "--seconds", 0.01)


def test_the_gpu_check_reports_agreement_and_both_speeds(install, library, cli):
    install(emulated_cupy.modules(library))
    report = cli(*CHECK, "--json")
    assert report["fault"] is None and "Emulated GPU" in report["device"]
    assert all(rate > 0 for rate in report["frames_per_second"].values())
    assert 0 < report["differences"]["uint16"]["differences"] < 1e-4


def test_the_gpu_check_finds_a_fault_that_only_later_batches_show(install, library, monkeypatch, capsys):
    install(emulated_cupy.modules(library))
    submit = CudaBackend.submit
    monkeypatch.setattr(CudaBackend, "submit", lambda gpu, slots, pairs: submit(gpu, slots, pairs[:280]))
    assert not cuda_fault()
    assert status_of(list(map(str, CHECK))) == 1
    assert "Failed: the GPU's sums differ" in capsys.readouterr().out


def test_the_gpu_check_says_what_is_missing(install, capsys):
    install({"cupy": None})
    assert status_of(list(map(str, CHECK))) == 1
    assert "Failed: CuPy is not installed" in capsys.readouterr().out
