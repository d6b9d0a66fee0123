"""A clean sample with a few bright specks, on which no allowance may widen the interval or put off the stop."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import saved_sums
from intervals import covered, relative, width
from rt_ddm.data.arrays import Pixels
from rt_ddm.sources.simulator.specimens import draw_spots
from study import arguments, over_seeds, table_head, table_row

SHAPE, MARGIN = (144, 176), 12  # px


def movie(step: float, seed: int, frames: int = 6000) -> Iterator[Pixels]:
    """Yield 110 spots that diffuse in a plane, among 12 still specks three times as bright, in uneven light."""
    rng = np.random.default_rng([5, seed])
    box = np.array(SHAPE[::-1]) + 2 * MARGIN
    places = rng.uniform(0, box, (110, 2))
    still = np.full(SHAPE, 200.0, np.float32)
    draw_spots(still, rng.uniform(0, SHAPE[::-1], (12, 2)), np.full(12, 1.8), np.full(12, 450.0))
    shading = np.linspace(0.8, 1.2, SHAPE[1], dtype=np.float32)
    for _ in range(frames):
        light = still.copy()
        draw_spots(light, places % box - MARGIN, np.full(110, 1.8), np.full(110, 150.0))
        light *= shading
        yield np.rint(light + np.sqrt(light) * rng.standard_normal(SHAPE, np.float32)).astype(np.uint16)
        places = places + rng.normal(0, step, places.shape)


def run(step: str, seed: int) -> tuple[Any, int]:
    options: dict[str, Any] = {"pixel_size": 1, "frame_interval": 1, "precision": 0.05}
    summary = saved_sums.analyze(f"specks-{step}-{seed}", partial(movie, float(step), seed), **options).summary()
    return relative(summary["diffusion"], float(step) ** 2 / 2), summary["frames"]["analyzed"]


def main() -> None:
    options = arguments(__doc__, 100, ("0.8", "0.27"))
    table_head("Step, px", "D holds", "Half-width", "Width", "Median frames", "Mean frames")
    for step in options.scenarios:
        errors, frames = zip(*over_seeds(run, step, options), strict=True)
        rows = np.concatenate(errors)
        half_width = np.median(rows[:, 2] - rows[:, 1]) / 2
        figures = f"{covered(rows).mean():.0%}", f"{half_width:.1%}", f"{width(list(errors)):.2f}"
        table_row(step, *figures, round(np.median(frames)), round(np.mean(frames)))


if __name__ == "__main__":
    main()
