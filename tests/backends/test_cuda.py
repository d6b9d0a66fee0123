"""The choice of the GPU, its memory, and the check that a user sends."""

import ctypes
import gc
import weakref
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import rt_ddm
from rigs import device_arrays, emulated_cupy
from rigs.device_arrays import Card
from rigs.odd_runs import movie
from rt_ddm.backends.choice import choose_backend, cuda_fault
from rt_ddm.backends.cuda.backend import CudaBackend, kernel_source
from rt_ddm.backends.plain.history import History
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.options.settings import Settings
from rt_ddm_server.cli import status_of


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


def test_auto_takes_a_gpu_that_passes_its_trial(as_cupy, cuda_library):
    as_cupy(emulated_cupy.modules(cuda_library))
    assert type(choose_backend("auto")) is CudaBackend
    assert Card.current.taken == 0


def test_the_trial_reaches_a_merge_of_blocks(as_cupy, cuda_library, monkeypatch):
    as_cupy(emulated_cupy.modules(cuda_library))
    monkeypatch.setattr(CudaBackend, "merge_blocks", lambda backend, history: None)
    assert choose_backend("auto").description.startswith("cpu (the GPU's sums of")


@pytest.mark.parametrize(
    ("right", "wrong", "step"),
    [("step_im * re - step_re * im", "step_re * im - step_im * re", "directional"), ("1.0f / 12", "0.1f", "steps")],
)
def test_auto_leaves_a_gpu_whose_sums_are_wrong(as_cupy, compiler, tmp_path, right, wrong, step):
    broken = kernel_source().replace(right, wrong)
    as_cupy(emulated_cupy.modules(emulated_cupy.compile_kernels(broken, compiler, tmp_path)))
    assert choose_backend("auto").description == f"cpu (the GPU's sums of {step} differ from the CPU's)"


def test_cuda_without_a_gpu_is_a_clear_error(as_cupy):
    as_cupy({"cupy": None})
    assert "CuPy is not installed" in choose_backend("auto").description
    with pytest.raises(ValueError, match=r"--backend cuda cannot run.*--backend cpu"):
        rt_ddm.Analyzer(backend="cuda")


@pytest.fixture
def card(as_cupy, cuda_library, monkeypatch):
    """An empty card, whose trial counts as passed."""
    as_cupy(emulated_cupy.modules(cuda_library))
    monkeypatch.setattr("rt_ddm.backends.choice.cuda_fault", lambda: "")
    return Card.current


def accumulated(frames, backend, **options):
    accumulator = Accumulator(Settings().with_options(backend=backend, **options), Metadata())
    for pixels in frames:
        accumulator.add(Frame(pixels))
    return accumulator


def test_a_history_that_the_gpu_cannot_hold_goes_to_the_cpu_or_is_refused(card):
    card.capacity = 10**8
    frames = np.random.default_rng(0).integers(0, 255, (2, 512, 512), np.uint8)
    assert accumulated(frames, "auto").backend_in_use.startswith("cpu (the GPU could not take the history of 512")
    with pytest.raises(ValueError, match=r"need 0.\d GB of GPU memory.*--roi"):
        accumulated(frames, "cuda")


def test_only_small_sums_come_back(card):
    """After the first frames, which the host also searches for faults."""
    frames = np.random.default_rng(0).integers(1, 255, (240, 1024, 512), np.uint8)
    accumulator = accumulated(frames[:176], "cuda", bin=16)
    _ = accumulator.log
    card.downloaded = 0
    for pixels in frames[176:]:
        accumulator.add(Frame(pixels))
    _ = accumulator.log
    assert 0 < card.downloaded < 0.015 * frames[176:].nbytes


def test_a_run_takes_all_its_memory_at_its_first_frame(card):
    """So no other program can take it away, though the run has stretches, or comes to need the stabiliser."""
    frames = movie("humming", 96)
    accumulator = accumulated(frames[:1], "cuda", segment=120)
    card.fails_from = 0
    for pixels in frames[1:]:
        accumulator.add(Frame(pixels))
    assert accumulator.snapshot().motion.stabilised_from == 0


def test_samples_do_not_pile_up_on_the_card(card, clip):
    taken = []
    for _ in range(3):
        accumulator = accumulated(clip[:3, :16, :16], "cuda")
        taken.append(card.taken)
        accumulator.release()
        assert card.taken < taken[0] / 20
        assert accumulator.snapshot().sums.frames.sum() == 3
    assert max(taken) < 1.05 * taken[0]


def test_a_released_run_frees_its_histories_on_the_cpu_too(clip, monkeypatch):
    made, make = weakref.WeakSet(), History.__init__
    monkeypatch.setattr(History, "__init__", lambda history, *given: made.add(history) or make(history, *given))
    choose_backend("cpu")
    gc.collect()
    accumulator = accumulated(clip[:3], "cpu", tiles=32)
    assert (len(made), accumulator.backend_in_use) == (5, "cpu")
    accumulator.release()
    assert not made
    assert [tile.sums.frames.sum() for tile in accumulator.snapshot().tiles] == [3] * 4


def test_whichever_allocation_fails_auto_takes_the_cpu_and_cuda_says_why(card, clip):
    frames = [clip[0, :16, :16], clip[1, :16, :16].astype(float)]
    accumulated(frames, "cuda").release()
    refusals = set()
    for request in range(1, card.requests + 1):
        gc.collect(0)
        card.free_all_blocks()
        card.requests, card.fails_from = 0, request
        with pytest.raises(rt_ddm.InputError, match=r"--roi.*--backend cpu") as refusal:
            accumulated(frames, "cuda")
        refusals.add(type(refusal.value.__cause__))
        assert card.taken == 0
        card.requests = 0
        on_the_cpu = accumulated(frames, "auto")
        assert on_the_cpu.backend_in_use.startswith("cpu (the GPU")
        assert on_the_cpu.snapshot().sums.frames.sum() == 2
    assert refusals == {device_arrays.OutOfMemoryError, device_arrays.CuFFTError}


def test_a_gpu_that_fails_in_mid_run_leaves_the_result_so_far(card, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("cudaErrorMemoryAllocation")

    def frames():
        yield from movie()[:100]
        monkeypatch.setattr(CudaBackend, "check_frames", fail)
        yield from movie()[100:]

    with pytest.raises(rt_ddm.InputError, match=r"failed in mid-run \(cudaError.*--backend cpu") as failure:
        rt_ddm.analyze(frames(), backend="auto")
    assert failure.value.result.summary()["frames"]["analyzed"] == 100


CHECK = ("bench", "--check-gpu", "--size", "20x16", "--seconds", 0.01)


def test_the_gpu_check_reports_agreement_and_both_speeds(as_cupy, cuda_library, cli):
    as_cupy(emulated_cupy.modules(cuda_library))
    report = cli(*CHECK, "--json")
    assert report["fault"] is None and "Emulated GPU" in report["device"]
    assert all(rate > 0 for rate in report["frames_per_second"].values())
    assert 0 < report["differences"]["uint16"]["differences"] < 1e-5


def test_the_gpu_check_finds_a_fault_that_only_later_batches_show(as_cupy, cuda_library, monkeypatch, capsys):
    as_cupy(emulated_cupy.modules(cuda_library))
    add_pairs = CudaBackend.add_pairs
    monkeypatch.setattr(CudaBackend, "add_pairs", lambda gpu, history, pairs: add_pairs(gpu, history, pairs[:280]))
    assert not cuda_fault()
    assert status_of(list(map(str, CHECK))) == 1
    assert "Failed: the GPU's sums differ" in capsys.readouterr().out


def test_the_gpu_check_says_what_is_missing(as_cupy, capsys):
    as_cupy({"cupy": None})
    assert status_of(list(map(str, CHECK))) == 1
    assert "Failed: CuPy is not installed" in capsys.readouterr().out
