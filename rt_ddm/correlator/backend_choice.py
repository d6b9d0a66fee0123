"""Chooses between the CPU and the GPU, by a trial run on a few frames."""

import logging
from functools import cache

import numpy as np
from numpy.typing import DTypeLike

from rt_ddm.correlator.backend import Backend, MakeBackend
from rt_ddm.correlator.blocks import MAX_BLOCKS
from rt_ddm.correlator.correlator import Correlator
from rt_ddm.correlator.cpu.backend import CpuBackend
from rt_ddm.correlator.cuda.backend import CudaBackend
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import BlockSums
from rt_ddm.errors import InputError

TOLERANCE = 1e-3  # of `disagreement`; single precision leaves far less

logger = logging.getLogger(__name__)


def choose_backend(name: str) -> tuple[MakeBackend, str]:
    """The back end for `--backend`, and its name with the reason for it.

    With "auto", a history for which the GPU has no room still goes to the CPU. `Correlator.backend_in_use` tells.
    """
    if name == "cpu":
        return CpuBackend, "cpu"
    if not (fault := cuda_fault()):
        return CudaBackend if name == "cuda" else _gpu_or_cpu, "cuda"
    if name == "cuda":
        raise InputError(f"--backend cuda cannot run: {fault}. Use --backend cpu, or leave the option out.")
    return CpuBackend, f"cpu ({fault})"


def _gpu_or_cpu(geometry: Geometry, *, batch: int, slots: int) -> Backend:
    try:
        return CudaBackend(geometry, batch=batch, slots=slots)
    except InputError:
        logger.warning("The CPU stands in for the GPU.", exc_info=True)
    on_cpu = CpuBackend(geometry, batch=batch, slots=slots)
    on_cpu.description = f"cpu (the GPU could not take the history of {geometry.width} x {geometry.height} px frames)"
    return on_cpu


@cache
def cuda_fault() -> str:
    """Why the GPU cannot be used, or nothing once it has reproduced the CPU's sums of a few frames."""
    try:
        import cupy  # noqa: F401
    except Exception as error:  # A DLL that is missing, or built for another NumPy, fails in many ways.
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            return 'CuPy is not installed; for an NVIDIA GPU, install the "cuda12" or "cuda13" extra'
        logger.warning("CuPy does not load.", exc_info=True)
        remedy = 'keep only the one of the "cuda12" and "cuda13" extras that suits the driver'
        return f"CuPy is installed but does not load: {_cause_of(error)}; {remedy}"

    try:
        on_gpu = trial_sums(CudaBackend, np.uint16)
    except Exception as error:  # A missing driver, cuFFT or NVRTC each fail in their own way.
        logger.warning("The GPU failed its trial.", exc_info=True)
        return f"no working GPU was found: {_cause_of(error)}"
    for name, gap in disagreement(on_gpu, trial_sums(CpuBackend, np.uint16)).items():
        if not gap <= TOLERANCE:
            return f"the GPU's sums of {name} differ from the CPU's"
    return ""


def _cause_of(error: Exception) -> str:
    """Return, in one short line, what the error that lies behind this one says."""
    return " ".join(str(error.__cause__ or error).split())[:200]


def disagreement(sums: BlockSums, expected: BlockSums) -> dict[str, float]:
    """Each sum's largest error, over its size plus a tenth of the largest such sum, since some cancel to near zero."""
    gaps = {}
    for name in ("brightness", "power", "differences", "directional"):
        wanted = getattr(expected, name)
        gaps[name] = float(np.max(np.abs(getattr(sums, name) - wanted) / (np.abs(wanted) + np.abs(wanted).max() / 10)))
    return gaps


def trial_sums(backend: MakeBackend, dtype: DTypeLike, shape: tuple[int, int] = (24, 40), count: int = 20) -> BlockSums:
    """The sums of frames of noise, with a gap near the end that is long enough to merge blocks."""
    correlator, rng = Correlator(Geometry.of(shape, "tukey"), backend), np.random.default_rng(0)
    for index in range(count):
        correlator.add(rng.integers(0, 256, shape).astype(dtype), index + MAX_BLOCKS * (index >= count - 3))
    sums = correlator.sums()
    correlator.release()
    return sums


def warm_up(backend: str) -> str:
    """Compile or load the kernels now, so that no camera waits for them. Returns the back end's name."""
    chosen, name = choose_backend(backend)
    for dtype in (np.uint8, np.uint16, np.float32):
        trial_sums(chosen, dtype)
    return name
