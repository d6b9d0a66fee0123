"""Frames per second and memory, beside one FFT and beside other DDM packages. Run it on an idle machine.

Each figure is the median of three runs, each in a process of its own. Frames are simulated beads as uint16 in
memory. Ours include every refit of the stop rule, and a last one with the Gaussian process.
"""

import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import cycle, islice
from multiprocessing import get_context
from typing import Any

import numpy as np
import psutil
import scipy.fft

from rt_ddm.data.arrays import Pixels
from study import table_head, table_row

FILM_BYTES = 100 << 20  # played forwards and backwards in turn, so that motion stays continuous
FRAMES = {256: 4000, 512: 2000, 1024: 1000, 2048: 300}
PEER_FRAMES = 500
KEPT_RINGS = 100
REPEATS = 3


def film(side: int) -> Pixels:
    from rt_ddm.sources.simulator.scenarios import SCENARIOS

    count = max(FILM_BYTES // (2 * side**2), 40)
    scenario = replace(SCENARIOS["beads"], size=side, frames=count)
    return np.fromiter(scenario.movie(0), np.dtype((np.uint16, (side, side))), count)


def played(frames: Pixels, count: int) -> Iterator[Pixels]:
    return islice(cycle([*frames, *frames[-2:0:-1]]), count)


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds, and the peak resident memory of the process in MB."""
    process, done, peaks = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.05):
            peaks.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    work()
    done.set()
    return time.perf_counter() - start, max(peaks) / 1e6


def fft_time(frame: Pixels) -> float:
    single = frame.astype(np.float32)
    times = []
    for _ in range(40):
        start = time.perf_counter()
        scipy.fft.rfft2(single, workers=1)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def ours(side: int, count: int, rings: int | None = None) -> tuple[float, float, float, float]:
    """Seconds per frame, MB beside the film, seconds per FFT, and seconds per refit."""
    import rt_ddm

    frames, q_max = film(side), rings * 2 * np.pi / side if rings else None
    _ = rt_ddm.analyze(played(frames, 40), q_max=q_max).dataset
    analyzer, before = rt_ddm.Analyzer(q_max=q_max), fft_time(frames[0])

    def work() -> object:
        for frame in played(frames, count):
            analyzer.push(frame)
        return analyzer.estimate().dataset

    seconds, peak = timed(work)
    refit = statistics.median(timed(lambda: analyzer.estimate().dataset)[0] for _ in range(7))
    return seconds / count, peak - frames.nbytes / 1e6, (before + fft_time(frames[0])) / 2, refit


def with_one_fit() -> float:
    """`analyze`, which has no stop rule to check unless it is given a precision."""
    import rt_ddm

    frames = film(512)
    _ = rt_ddm.analyze(played(frames, 40)).dataset
    return timed(lambda: rt_ddm.analyze(played(frames, FRAMES[512])).dataset)[0] / FRAMES[512]


def with_cddm(rings: int | None) -> float:
    os.environ.update(CDDM_DOUBLE_PRECISION="0", CDDM_TARGET_PARALLEL="1", CDDM_FASTMATH="1")
    from cddm.conf import set_rfft2lib
    from cddm.fft import rfft2
    from cddm.multitau import iacorr_multi, log_merge, normalize_multi

    set_rfft2lib("scipy")
    frames = film(512)

    def work(count: int) -> object:
        spectra = rfft2(((frame,) for frame in played(frames, count)), kimax=rings, kjmax=rings)
        sums = iacorr_multi(spectra, count=count, method="corr", norm=1, level_size=8 if rings else 16)
        return log_merge(*normalize_multi(*sums, norm=1))

    work(64)
    return timed(lambda: work(PEER_FRAMES))[0] / PEER_FRAMES


def with_fastddm() -> float:
    import fastddm

    frames = np.array(list(played(film(512), PEER_FRAMES)))
    lags = np.unique(np.geomspace(1, PEER_FRAMES - 1, 29).astype(int)).tolist()
    seconds, _ = timed(lambda: fastddm.azimuthal_average(fastddm.ddm(frames, lags, core="cpp", mode="fft"), bins=256))
    return seconds / PEER_FRAMES


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return np.median([pool.submit(function, *arguments).result() for _ in range(REPEATS)], axis=0)


def main() -> None:
    table_head("Frame", "Frames", "Frames/s", "ms per frame", "ms per `rfft2`", "Ratio", "Peak MB", "ms per refit")
    per_frame: dict[int, float] = {}
    for side, count in (*FRAMES.items(), (512, 10_000), (512, 20_000)):
        seconds, peak, fft, refit = apart(ours, side, count)
        per_frame.setdefault(side, seconds)
        cells = (f"{1 / seconds:.0f}", f"{seconds * 1e3:.2f}", f"{fft * 1e3:.2f}", f"{seconds / fft:.2f}")
        table_row(f"{side} x {side}", count, *cells, f"{peak:.0f}", f"{refit * 1e3:.0f}")

    print()
    table_head("Package at 512 x 512", "Frames/s", "rt-ddm, frames/s", "Times as fast")
    for name, seconds, own in (
        ("cddm, all rings", apart(with_cddm, None), per_frame[512]),
        ("fastddm, all rings", apart(with_fastddm), per_frame[512]),
        (f"cddm, {KEPT_RINGS} rings", apart(with_cddm, KEPT_RINGS), apart(ours, 512, FRAMES[512], KEPT_RINGS)[0]),
    ):
        table_row(name, f"{1 / seconds:.0f}", f"{1 / own:.0f}", f"{seconds / own:.1f}")

    print(f"\nWith one fit at the end, as in `analyze`, 512 x 512 runs at {1 / apart(with_one_fit):.0f} frames/s.")
    command = [sys.executable, "-m", "rt_ddm_server", "--help"]
    helped = statistics.median(timed(lambda: subprocess.run(command, capture_output=True))[0] for _ in range(5))
    print(f"`rt-ddm --help` takes {helped:.2f} s.")


if __name__ == "__main__":
    main()
