"""Real videos and structure functions, beside particle tracking and their authors' fits.

`RT_DDM_TEST_DATA` names their folder. The videos get their calibration and no other option.
"""

import os
from pathlib import Path
from typing import Any

import rt_ddm
from public_samples import MATRICES, VIDEOS, matrix
from study import table_head, table_row

UNITS = {"diffusion": "µm²/s", "speed": "µm/s"}


def row(name: str, measured: Any, unit: str, reference: float, summary: rt_ddm.Summary) -> None:
    codes = ", ".join(f"`{warning['code']}`" for warning in summary["warnings"])
    interval = "{value:.3g} ({low:.3g} to {high:.3g})".format(**measured)
    table_row(f"`{name}`", unit, reference, interval, codes or "none")


def main() -> None:
    data = Path(os.environ["RT_DDM_TEST_DATA"])
    table_head("Sample", "Unit", "Reference", "rt-ddm", "Warnings")
    for name, video in VIDEOS.items():
        result = rt_ddm.analyze(data / video.path, pixel_size=video.pixel_size, frame_interval=video.frame_interval)
        row(name, result.summary()["diffusion"], UNITS["diffusion"], video.diffusion, result.summary())
    for name, (model, answer, published) in MATRICES.items():
        summary = rt_ddm.analyze_structure_function(*matrix(data, name), model=model).summary()
        row(name, summary["model"]["parameters"][answer], UNITS[answer], published, summary)


if __name__ == "__main__":
    main()
