"""What the correlator asks of a back end, and the choice of one."""

from functools import cache
from typing import Any, Protocol

import numpy as np

from rt_ddm.arrays import Ints, Pixels
from rt_ddm.correlator.blocks import Totals
from rt_ddm.correlator.geometry import Geometry
from rt_ddm.errors import InputError


class Backend(Protocol):
    """It owns the stored spectra, in numbered slots that start as zeros, and the running totals."""

    def __init__(self, geometry: Geometry, *, batch: int, slots: int) -> None: ...

    def stage(self, dtype: np.dtype[Any]) -> Pixels:
        """Room for the next batch: (batch, height, width) of uint8, uint16 or float32."""

    def submit(self, slots: Ints, pairs: Ints) -> None:
        """Start on the staged frames, and return at once. Batches run in order.

        The frames' spectra go to `slots`. Each row of `pairs` then holds a later slot, an earlier slot,
        its cell in the totals, and its directional cell or -1.
        """

    def merge(self) -> None:
        """Add up neighbouring blocks, after all that was submitted."""

    def totals(self) -> Totals:
        """On the host, after all that was submitted. Valid until the next `submit`."""


def choose_backend(name: str) -> tuple[type[Backend], str]:
    """The back end for `--backend`, and its name with the reason for it."""
    from rt_ddm.correlator.cpu.backend import CpuBackend
    from rt_ddm.correlator.cuda.backend import CudaBackend

    if name == "cpu":
        return CpuBackend, "cpu"
    if not (fault := cuda_fault()):
        return CudaBackend, "cuda"
    if name == "cuda":
        raise InputError(f"--backend cuda cannot run: {fault}. Use --backend cpu, or leave the option out.")
    return CpuBackend, f"cpu ({fault})"


@cache
def cuda_fault() -> str:
    """Why the GPU cannot be used, or nothing once it has reproduced the CPU's sums of a few frames."""
    try:
        import cupy  # noqa: F401
    except ImportError:
        return 'CuPy is not installed; for an NVIDIA GPU, install the "cuda12" or "cuda13" extra'
    from rt_ddm.correlator.correlator import trial_sums
    from rt_ddm.correlator.cpu.backend import CpuBackend
    from rt_ddm.correlator.cuda.backend import CudaBackend

    try:
        found = trial_sums(CudaBackend, np.uint16)
    except Exception as error:  # A missing driver, cuFFT or NVRTC each fail in their own way.
        return f"no working GPU was found: {' '.join(str(error).split())[:200]}"
    expected = trial_sums(CpuBackend, np.uint16)
    for name in ("brightness", "power", "differences", "directional"):
        wanted = getattr(expected, name)
        if not np.allclose(getattr(found, name), wanted, rtol=1e-3, atol=1e-4 * np.abs(wanted).max()):
            return f"the GPU's sums of {name} differ from the CPU's"
    return ""
