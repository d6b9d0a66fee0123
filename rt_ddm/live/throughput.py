"""How many frames a second this computer can analyse."""

import time

import numpy as np

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.live.kernels import warm_up_kernels
from rt_ddm.options.settings import Settings

HEADROOM = 0.5  # of the measured rate; the camera's driver, the refits and the page need the rest


def frames_per_second(shape: tuple[int, ...], settings: Settings, seconds: float) -> float:
    """Return the rate at which frames of noise enter the sums, measured for this many seconds."""
    warm_up_kernels(settings.backend)
    frames = np.random.default_rng(0).integers(0, 4000, (3, *shape), np.uint16)
    accumulator = Accumulator(settings, Metadata())
    accumulator.add(Frame(frames[-1]))
    start = time.perf_counter()
    count = 0
    while time.perf_counter() - start < seconds:
        accumulator.add(Frame(frames[count % len(frames)]))
        count += 1
    accumulator.snapshot()
    elapsed = time.perf_counter() - start
    accumulator.release()
    return count / elapsed
