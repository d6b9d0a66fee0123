"""Keeps the history and the totals on the GPU. Frames go up while the batch before them is worked on."""

import logging
import math
import traceback
from importlib import import_module
from importlib.resources import files
from typing import Any

import numpy as np

from rt_ddm.correlator.blocks import Totals
from rt_ddm.correlator.ladder import LAGS
from rt_ddm.correlator.layout import Layout, check_fits
from rt_ddm.data.arrays import Ints, Pixels
from rt_ddm.data.geometry import Geometry
from rt_ddm.errors import InputError

THREADS = 256  # per block
WARP = 32
MOMENTS = 5
CUFFT_FORWARD = -1

logger = logging.getLogger(__name__)


def kernel_source() -> str:
    return files("rt_ddm.correlator.cuda").joinpath("kernels.cu").read_text()


class _Stage:
    """One batch's inputs, in pinned memory and on the device. It has room for frames of any staged type."""

    def __init__(self, cupy: Any, shape: tuple[int, int, int]) -> None:
        pinned = import_module("cupyx").empty_pinned
        self._shape = shape
        self._host_room = pinned((math.prod(shape),), np.float32)
        self._device_room = cupy.empty((math.prod(shape),), np.float32)
        plan = (shape[0] * (1 + 4 * (1 + LAGS.size)),)  # the slots, then the pairs
        self.plan, self.device_plan = pinned(plan, np.int64), cupy.empty(plan, np.int64)
        self.uploaded = cupy.cuda.Event(block=True, disable_timing=True)
        self.consumed = cupy.cuda.Event(block=True, disable_timing=True)
        self.use_for(np.dtype(np.float32))

    def use_for(self, dtype: np.dtype[Any]) -> None:
        """Make `frames` and `device_frames` views of the room that have this type."""
        size = math.prod(self._shape)
        self.frames = self._host_room.view(dtype)[:size].reshape(self._shape)
        self.device_frames = self._device_room.view(dtype)[:size].reshape(self._shape)


class CudaBackend:
    """All its memory is taken when it is made, so a card that is too full is found before the first frame."""

    description = "cuda"

    def __init__(self, geometry: Geometry, *, batch: int, slots: int) -> None:
        self._cupy: Any = import_module("cupy")
        self._geometry = geometry
        self._shape = (batch, geometry.height, geometry.width)
        self._streams: list[Any] = []
        try:
            # CuPy keeps freed memory for the stream that took it, where neither new streams nor cuFFT can use it.
            self._cupy.get_default_memory_pool().free_all_blocks()
            check_fits(geometry, slots, batch, self._cupy.cuda.Device().mem_info[0], "GPU memory")
            self._module = self._cupy.RawModule(code=kernel_source())
            self._streams = [self._cupy.cuda.Stream(non_blocking=True) for _ in range(2)]
            self._upload, self._compute = self._streams
            with self._compute:
                self._allocate(slots)
            self._compute.synchronize()
        except (MemoryError, RuntimeError) as error:  # The errors of cuFFT and of the driver are RuntimeErrors.
            traceback.clear_frames(error.__traceback__)  # Their variables hold device arrays.
            self.release()
            raise InputError(
                f"The GPU cannot take frames of {geometry.width} x {geometry.height} px ({error}). Close other "
                "programs that use it, crop the frames with --roi, shrink them with --bin, or use --backend cpu."
            ) from error

    def _allocate(self, slots: int) -> None:
        cupy, geometry, batch = self._cupy, self._geometry, self._shape[0]
        layout = Layout.of(geometry, geometry.modes.q_x, geometry.modes.q_y)
        self._taper_y, self._taper_x = map(cupy.asarray, geometry.windows())
        self._sources, self._targets, self._starts = (
            cupy.asarray(np.ascontiguousarray(indices, np.int32))
            for indices in (geometry.modes.position, layout.targets, layout.starts)
        )
        self._direction = cupy.asarray(layout.direction)
        self._windowed = cupy.zeros(self._shape, np.float32)
        self._means = cupy.zeros(self._shape[:2], np.float32)
        self._transforms = cupy.zeros((*self._shape[:2], geometry.width // 2 + 1), np.complex64)
        self._spectra = cupy.zeros((slots, layout.size), np.float32)
        self._brightness = cupy.zeros((slots,), np.float64)
        self._partial = cupy.zeros((geometry.rings, batch * (1 + LAGS.size), MOMENTS), np.float32)
        self._totals = Totals.zeros(geometry, cupy.zeros)
        self._stages = [_Stage(cupy, self._shape) for _ in range(2)]
        self._fft = import_module("cupyx.scipy.fft").get_fft_plan(self._windowed, axes=(1, 2), value_type="R2C")
        # A transform and a merge may take memory of their own. Done once on zeros, they take it now.
        self._fft.fft(self._windowed, self._transforms, CUFFT_FORWARD)
        self._totals.merge()

    def release(self) -> None:
        pool = self._cupy.get_default_memory_pool()
        try:
            for stream in self._streams:
                stream.synchronize()
            vars(self).clear()  # Every device array and the FFT's plan go to the pool.
            pool.free_all_blocks()
        except RuntimeError:  # The device has failed, and the driver takes its memory back.
            logger.warning("The GPU's memory was not released cleanly.", exc_info=True)

    def stage(self, dtype: np.dtype[Any]) -> Pixels:
        stage = self._stages[0]
        stage.consumed.synchronize()  # returns at once if it was never recorded
        if stage.frames.dtype != dtype:
            stage.use_for(dtype)
        return stage.frames

    def submit(self, slots: Ints, pairs: Ints) -> None:
        stage, count = self._stages[0], slots.size
        self._stages.reverse()
        stage.plan[: count + pairs.size] = np.concatenate([slots, pairs.ravel()])
        stage.device_frames[:count].set(stage.frames[:count], stream=self._upload)
        stage.device_plan.set(stage.plan, stream=self._upload)
        stage.uploaded.record(self._upload)
        self._compute.wait_event(stage.uploaded)
        with self._compute:
            self._store_spectra(stage, count)
            self._add_ring_sums(stage.device_plan[count:], len(pairs))
        stage.consumed.record(self._compute)

    def merge(self) -> None:
        with self._compute:
            self._totals.merge()

    def totals(self) -> Totals:
        with self._compute:
            return Totals(*(array.get() for array in self._totals))

    def _store_spectra(self, stage: _Stage, count: int) -> None:
        height, width, modes = np.int32(self._shape[1]), np.int32(self._shape[2]), self._sources.size
        self._module.get_function(f"window_{stage.frames.dtype.name}")(
            (-(-self._shape[1] // (THREADS // WARP)), count),
            (THREADS,),
            (stage.device_frames, self._taper_y, self._taper_x, height, width, self._windowed, self._means),
        )
        # The plan is for a whole batch. In a short one, the rest are old frames that nothing reads.
        self._fft.fft(self._windowed, self._transforms, CUFFT_FORWARD)
        source = (self._transforms, np.int64(self._transforms[0].size), self._sources)
        target = (
            self._targets,
            np.int32(modes),
            stage.device_plan,
            self._spectra,
            np.int64(self._spectra.shape[1]),
        )
        self._module.get_function("store_spectra")(
            (-(-modes // THREADS), count),
            (THREADS,),
            (*source, *target, self._means, self._taper_y, height, self._brightness),
        )

    def _add_ring_sums(self, pairs: Any, count: int) -> None:
        totals = self._totals
        history = (self._spectra, np.int64(self._spectra.shape[1]), pairs, np.int32(count))
        plain = (self._partial, totals.plain, np.int32(totals.plain.shape[1]))
        directional = (totals.directional, *map(np.int32, totals.directional.shape[:2]))
        self._module.get_function("add_ring_sums")(
            (self._geometry.rings,),
            (THREADS,),
            (
                *history,
                self._starts,
                self._direction,
                *plain,
                *directional,
                self._brightness,
                totals.brightness,
            ),
        )
