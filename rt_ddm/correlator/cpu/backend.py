"""Runs each batch on every core, while the caller gathers the next one."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import psutil

from rt_ddm.correlator.blocks import Totals
from rt_ddm.correlator.cpu import kernels, spectrum
from rt_ddm.correlator.layout import check_fits
from rt_ddm.data.arrays import Ints, Pixels, aligned_zeros
from rt_ddm.data.geometry import Geometry

MAX_THREADS = 8  # beyond this, memory traffic sets the pace


class CpuBackend:
    def __init__(self, geometry: Geometry, *, batch: int, slots: int, has_threads: bool = True) -> None:
        """Without threads, each batch is done at once by the caller, which suits many small frames."""
        self.description = "cpu"
        self._has_threads = has_threads
        check_fits(geometry, slots, batch, psutil.virtual_memory().available, "memory")
        self._geometry, self._batch = geometry, batch
        self._recipe, self._layout = spectrum.recipe(geometry)
        self._spectra = aligned_zeros((slots, self._layout.size))
        self._brightness = np.zeros(slots)
        self._totals = Totals.zeros(geometry, np.zeros)
        self._workspaces = [
            spectrum.workspace(self._recipe)
            for _ in range(min(usable_cores(), MAX_THREADS, batch) if has_threads else 1)
        ]
        self._leader = ThreadPoolExecutor(1, thread_name_prefix="correlator")  # takes the batches in order
        self._helpers = ThreadPoolExecutor(max(len(self._workspaces) - 1, 1), thread_name_prefix="correlator")
        self._stages: list[Pixels] = [np.zeros(0), np.zeros(0)]  # one fills while the other is worked on
        self._running: deque[Future[None]] = deque()

    def stage(self, dtype: np.dtype[Any]) -> Pixels:
        self._wait(leaving=1)
        if self._stages[0].dtype != dtype:
            shape = (self._batch, self._geometry.height, spectrum.padded_width(self._geometry))
            self._stages[0] = aligned_zeros(shape, dtype)
        return self._stages[0][..., : self._geometry.width]

    def submit(self, slots: Ints, pairs: Ints) -> None:
        """The batch queues behind the running one, so that the cores never wait for the caller to wake."""
        self._start(partial(self._run, self._stages[0].reshape(self._batch, -1), slots, pairs))
        self._stages.reverse()

    def merge(self) -> None:
        self._start(self._totals.merge)

    def totals(self) -> Totals:
        self._wait()
        return self._totals

    def release(self) -> None:
        self._leader.shutdown()
        self._helpers.shutdown()
        self._spectra = np.zeros(0, np.float32)
        self._stages = []
        self._workspaces = []

    def _start(self, work: Callable[[], None]) -> None:
        if self._has_threads:
            self._running.append(self._leader.submit(work))
        else:
            work()

    def _wait(self, leaving: int = 0) -> None:
        while len(self._running) > leaving:
            self._running[0].result()
            self._running.popleft()

    def _run(self, frames: Pixels, slots: Ints, pairs: Ints) -> None:
        layout, totals, history = self._layout, self._totals, np.unique(pairs[:, :2])

        def transform(taken: Ints, work: spectrum.Workspace) -> None:
            spectrum.store_spectra(frames, taken, slots, self._recipe, work, self._spectra, self._brightness)

        def reduce(taken: Ints, _: spectrum.Workspace) -> None:
            kernels.add_ring_sums(
                self._spectra, pairs, layout.starts, history, taken, layout.direction, totals.plain, totals.directional
            )

        self._share(transform)
        self._share(reduce)
        kernels.add_brightness(self._brightness, pairs, totals.brightness)

    def _share(self, work: Callable[[Ints, spectrum.Workspace], None]) -> None:
        """One call per thread, since each return to Python may have to wait for the GIL."""
        taken = np.zeros(1, np.int64)
        helping = [self._helpers.submit(work, taken, space) for space in self._workspaces[1:]]
        work(taken, self._workspaces[0])
        for helper in helping:
            helper.result()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
