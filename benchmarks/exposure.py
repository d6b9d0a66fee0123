"""How often D's interval holds when the exposure that is given is wrong by a fifth of the frame interval.

A run stops when D is within 5%. `lab` is the random liquid labs, with their optics given.
"""

from functools import partial
from typing import Any

import numpy as np

import saved_sums
from rt_ddm.sources.simulator.lab.population import draw_lab
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import analyze, arguments, over_seeds, table_head, table_row

ERROR = 0.2  # of the frame interval
EXPOSURES = {"beads": 0.001, "blurred": 1.0, "nanoparticles": 0.001, "nanoparticles-fast": 0.001}


def wrong(exposure: float) -> float:
    """Return an exposure that is off to the side where there is room. Both are in frame intervals."""
    return exposure + ERROR if exposure < 0.4 else exposure - ERROR


def run(name: str, seed: int) -> list[tuple[float, float, float]]:
    """Return whether D holds, its error and its half-width, with the true exposure and with the wrong one."""
    options: dict[str, Any] = {"precision": 0.05, "stop_on": "diffusion", "remove_drift": True}
    if name == "lab":
        lab = draw_lab(seed)
        truth = lab.sample.material.diffusion
        interval = lab.frame_interval
        exposure = lab.camera.exposure / interval
        options |= {"pixel_size": lab.pixel_size, "frame_interval": interval}
        options |= {"aperture": lab.optics.aperture, "imaging": lab.optics.imaging}
        measure = partial(saved_sums.analyze, f"ownlab-liquid-{seed}", partial(lab.movie, seed), **options)
    else:
        truth = SCENARIOS[name].motion.diffusion or np.nan
        interval = 1.0
        exposure = EXPOSURES[name]
        measure = partial(analyze, name, seed, max_frames=3000, **options)
    outcomes = []
    for given in (exposure, wrong(exposure)):
        summary: Any = measure(exposure=given * interval).summary()
        found = summary["diffusion"] if summary["trust"]["level"] != "unusable" else None
        low, value, high = (found[part] / truth if found else np.nan for part in ("low", "value", "high"))
        outcomes.append((float(low <= 1 <= high) if found else np.nan, value - 1, (high - low) / 2))
    return outcomes


def main() -> None:
    options = arguments(__doc__, 100, [*EXPOSURES, "lab"])
    table_head("Sample", "Exposure given", "D holds", "Median error", "Half-width")
    for name in options.scenarios:
        outcomes = np.transpose(over_seeds(run, name, options), (1, 2, 0))
        for given, (holds, error, width) in zip(("True", "Wrong"), outcomes, strict=True):
            cells = f"{np.nanmean(holds):.0%}", f"{np.nanmedian(error):+.1%}", f"{np.nanmedian(width):.1%}"
            table_row(f"`{name}`", given, *cells)


if __name__ == "__main__":
    main()
