"""Real videos and structure functions, beside particle tracking and their authors' fits.

`RT_DDM_TEST_DATA` names their folder. The videos get their calibration and no other option.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np

import rt_ddm
from study import table_head, table_row

# The path, um per pixel, seconds per frame, and D from tracking.
VIDEOS = [
    ("bulk_water/bulk-water.mov", 0.35088, 1001 / 24000, 0.40),
    ("confocal/frames", 0.123, 0.043, 0.248),
    ("brightfield/frames", 0.151929, 0.14, 0.068),
]
# The sample, its model, the answer and its unit, and the authors' value.
MATRICES = [("Colloid", "exponential", "diffusion", "µm²/s", 0.41), ("bacteria", "schulz", "speed", "µm/s", 20.1)]


def row(name: str, found: dict[str, float], unit: str, reference: float, summary: dict[str, Any]) -> None:
    codes = ", ".join(f"`{warning['code']}`" for warning in summary["warnings"])
    interval = "{value:.3g} ({low:.3g} to {high:.3g})".format(**found)
    table_row(f"`{name}`", unit, reference, interval, codes or "none")


def main() -> None:
    data = Path(os.environ["RT_DDM_TEST_DATA"])
    table_head("Sample", "Unit", "Reference", "rt-ddm", "Warnings")
    for path, pixel_size, interval, tracked in VIDEOS:
        summary = rt_ddm.analyze(data / "videos" / path, pixel_size=pixel_size, frame_interval=interval).summary()
        row(path.split("/")[0], summary["diffusion"], "µm²/s", tracked, summary)
    for name, model, answer, unit, published in MATRICES:
        matrix, lags = (np.load(data / f"matrices/germain2016/{kind}_{name}.npy") for kind in ("DDM", "dt"))
        q = 2 * np.pi * np.arange(256) / (512 * 0.645)
        summary = rt_ddm.analyze_structure_function(matrix, q, lags, model=model).summary()
        row(name, summary["model"]["parameters"][answer], unit, published, summary)


if __name__ == "__main__":
    main()
