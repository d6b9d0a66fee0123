"""Measurements through the first release's public interface. Movies are .npy files, so all commits get the same."""

import json
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from typing import Any

import numpy as np
import psutil

import rt_ddm


def played(frames: Any, count: int) -> Iterator[Any]:
    """Forwards and backwards in turn, so that motion stays continuous."""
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


def pushed(path: str, count: int, options: dict[str, Any]) -> tuple[float, float, float]:
    """Into an Analyzer: seconds per frame, MB beside the movie, and seconds per refit with all intervals."""
    frames = np.load(path)
    _ = rt_ddm.analyze(played(frames, 40), q_max=options.get("q_max")).dataset
    analyzer = rt_ddm.Analyzer(**options)

    def work() -> object:
        for frame in played(frames, count):
            analyzer.push(frame)
            _ = analyzer.converged
        return analyzer.estimate()

    seconds, peak = timed(work)
    refits, peaks = zip(*(timed(lambda: analyzer.estimate().dataset) for _ in range(7)), strict=True)
    return seconds / count, max(peak, *peaks) - frames.nbytes / 1e6, statistics.median(refits)


def analyzed(path: str, count: int) -> tuple[float]:
    """Seconds per frame. Without a precision there is no stop rule to check."""
    frames = np.load(path)
    rt_ddm.analyze(played(frames, 40))
    return (timed(lambda: rt_ddm.analyze(played(frames, count)))[0] / count,)


def diffusions(paths: list[str], options: dict[str, Any]) -> list[Any]:
    return [rt_ddm.analyze(np.load(path), pixel_size=1, fps=1, **options).summary()["diffusion"] for path in paths]


def compiled() -> list[float]:
    """Fill numba's cache, so that no timed run starts without its kernels."""
    subprocess.run(
        [sys.executable, "-m", "rt_ddm_server", "bench", "--size", "32", "--seconds", "0.1"], stdout=sys.stderr
    )
    return []


TASKS: dict[str, Callable[..., object]] = {task.__name__: task for task in (pushed, analyzed, diffusions, compiled)}

if __name__ == "__main__":
    print(json.dumps(TASKS[sys.argv[1]](*json.loads(sys.argv[2]))))
