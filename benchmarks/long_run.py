"""Memory and time per frame, early and late in a run with --segment. Frames have 128 px; every tenth stretch saves."""

import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import psutil

import rt_ddm
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import table_head, table_row

SEGMENT, WINDOW, FRAMES = 1000, 10_000, 200_000


def main() -> None:
    movie, analyzer = list(islice(SCENARIOS["beads"].movie(0), SEGMENT)), rt_ddm.Analyzer(segment=SEGMENT)
    frames = cycle(movie)
    table_head("Frames", "ms per frame", "Memory, MB", "File, MB")
    with tempfile.TemporaryDirectory() as folder:
        for count in range(WINDOW, FRAMES + 1, WINDOW):
            start = time.perf_counter()
            for frame in islice(frames, WINDOW):
                analyzer.push(frame)
            analyzer.estimate().save(path := Path(folder, "run.nc"))
            if count in (2 * WINDOW, FRAMES // 2, FRAMES):
                spent, memory = (time.perf_counter() - start) / WINDOW, psutil.Process().memory_info().rss
                table_row(count, f"{spent * 1e3:.2f}", f"{memory / 1e6:.0f}", f"{path.stat().st_size / 1e6:.1f}")


if __name__ == "__main__":
    main()
