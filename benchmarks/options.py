"""What each further answer costs: frames per second at 512 x 512 without fits, and the time of one whole refit."""

import time
from typing import Any

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.options.settings import Settings
from rt_ddm.results.refitter import Refitter
from rt_ddm.sources.simulator.source import SimulatedSource
from study import table_head, table_row

FRAMES, REPEATS = 600, 5
CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("None", "beads", {}),
    ("None, on an anisotropic sample", "aligned", {}),
    ("None, on a shaking microscope", "humming", {}),
    ("None, in a fast flow", "flowing", {}),
    ("`--distribution`", "two-sizes", {"distribution": True}),
    ("`--tiles 128`", "beads", {"tiles": 128}),
    ("`--tiles 64`", "beads", {"tiles": 64}),
    ("`--model planar`", "planar", {"model": "planar"}),
    ("`--model oscillating`", "beating", {"model": "oscillating"}),
]


def main() -> None:
    table_head("Option", "Frames/s", "Seconds per refit")
    for name, scenario, options in CASES:
        frames = list(SimulatedSource(f"{scenario},size=512,frames={FRAMES}").frames())
        settings, rates, refits = Settings().with_options(**options), [], []
        for _ in range(REPEATS):
            accumulator, started = Accumulator(settings, Metadata()), time.perf_counter()
            for frame in frames:
                accumulator.add(Frame(frame.pixels))
            snapshot, gathered = accumulator.snapshot(), time.perf_counter()
            _ = Refitter(settings).result(snapshot).dataset
            rates.append(FRAMES / (gathered - started))
            refits.append(time.perf_counter() - gathered)
        table_row(name, f"{sorted(rates)[REPEATS // 2]:.0f}", f"{sorted(refits)[REPEATS // 2]:.2g}")


if __name__ == "__main__":
    main()
