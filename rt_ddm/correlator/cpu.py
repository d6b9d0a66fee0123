"""The CPU back end: it owns the frames of one batch and the stored spectra, and uses every core."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.fft

from rt_ddm.arrays import Floats, Ints, Pixels
from rt_ddm.correlator import kernels
from rt_ddm.correlator.geometry import Geometry

VECTOR_MODES = 32  # rings are padded to a multiple of this, so that no loop has a scalar tail
MAX_THREADS = 8  # beyond this, memory traffic sets the pace


class CpuBackend:
    """Spectra live in numbered slots, which start as zeros."""

    def __init__(self, geometry: Geometry, *, batch: int, slots: int) -> None:
        self._geometry = geometry
        modes, counts = geometry.modes, geometry.counts
        self._starts = np.concatenate([[0], np.cumsum(-(-counts // VECTOR_MODES) * VECTOR_MODES)])
        self._position = modes.position.astype(np.uint32)
        padded = np.arange(counts.sum()) + (self._starts[:-1] - (np.cumsum(counts) - counts))[modes.ring]
        self._direction = np.zeros((2, self._starts[-1]), np.float32)
        self._direction[:, padded] = np.array([modes.q_x, modes.q_y]) / np.hypot(modes.q_x, modes.q_y)
        # The window also carries the factor that makes the transform orthonormal.
        self._taper_y = (geometry.taper(geometry.height) / np.sqrt(geometry.height)).astype(np.float32)
        self._taper_x = (geometry.taper(geometry.width) / np.sqrt(geometry.width)).astype(np.float32)
        self._frames = np.zeros((batch, geometry.height, geometry.width), np.float32)
        self._spectra = np.zeros((slots, 2 * self._starts[-1]), np.float32)
        self._threads = min(_usable_cores(), MAX_THREADS)
        self._helpers = ThreadPoolExecutor(max(self._threads - 1, 1), thread_name_prefix="correlator")

    def load(self, place: int, pixels: Pixels) -> None:
        """Copy a frame into its place in the batch."""
        np.copyto(self._frames[place], pixels, casting="unsafe")

    def transform(self, slots: list[int]) -> Floats:
        """Store the spectra of the loaded frames in these slots. Returns each frame's mean brightness."""
        brightness = np.empty(len(slots))

        def work(place: int) -> None:
            frame = self._frames[place]
            brightness[place] = kernels.apply_window(frame, self._taper_y, self._taper_x)
            transform = scipy.fft.rfft2(frame).view(np.float32).reshape(-1, 2)
            row = self._spectra[slots[place]]
            kernels.gather(transform, self._position, self._starts, self._geometry.counts, row)

        self._share(work, len(slots))
        return brightness

    def reduce(self, pairs: Ints, directional_pairs: Ints) -> tuple[Floats, Floats]:
        """Ring sums for (later, earlier) slots: (pairs, rings) and (directional pairs, 4, inner rings)."""
        rings, inner = self._geometry.rings, self._geometry.directional_rings
        plain = np.empty((rings, len(pairs)), np.float32)
        directional = np.empty((inner, len(directional_pairs), 4), np.float32)
        cos, sin = self._direction

        def work(part: int) -> None:
            share = np.arange(part, rings, self._threads)
            kernels.difference_sums(self._spectra, pairs, self._starts, share, plain)
            kernels.directional_sums(
                self._spectra, directional_pairs, self._starts, share[share < inner], cos, sin, directional
            )

        self._share(work, self._threads)
        return plain.T, directional.transpose(1, 2, 0)

    def _share(self, work: Callable[[int], None], count: int) -> None:
        """Run work(0) ... work(count - 1). Each thread takes the next task as it becomes free."""
        tasks = iter(range(count))

        def drain() -> None:
            for task in tasks:
                work(task)

        helping = [self._helpers.submit(drain) for _ in range(min(self._threads, count) - 1)]
        drain()
        for helper in helping:
            helper.result()


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
