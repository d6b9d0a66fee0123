"""What the correlator asks of a back end."""

from typing import Any, Protocol

import numpy as np

from rt_ddm.correlator.blocks import Totals
from rt_ddm.data.arrays import Ints, Pixels
from rt_ddm.data.geometry import Geometry


class Backend(Protocol):
    """It owns the stored spectra, in numbered slots that start as zeros, and the running totals."""

    description: str  # "cuda" or "cpu", and in brackets why, where the CPU stands in for the GPU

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

    def release(self) -> None:
        """Give back the memory and the threads now. Nothing else may be called afterwards."""


class MakeBackend(Protocol):
    def __call__(self, geometry: Geometry, *, batch: int, slots: int) -> Backend: ...
