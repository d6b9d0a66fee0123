"""The public videos and structure functions: where they are, their calibration and their reference answers."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rt_ddm.data.arrays import Floats


@dataclass(frozen=True)
class Video:
    path: str  # in the folder of public data
    pixel_size: float  # um
    frame_interval: float  # s
    diffusion: float  # um^2/s, from particle tracking


VIDEOS = {
    "bulk_water": Video("videos/bulk_water/bulk-water.mov", 0.35088, 1001 / 24000, 0.40),
    "confocal": Video("videos/confocal/frames", 0.123, 0.043, 0.248),
    "brightfield": Video("videos/brightfield/frames", 0.151929, 0.14, 0.068),
}
# Each sample's model, the answer that its authors fitted, and their value in um and s.
MATRICES = {"Colloid": ("exponential", "diffusion", 0.41), "bacteria": ("schulz", "speed", 20.1)}


def matrix(data: Path, name: str) -> tuple[Floats, Floats, Floats]:
    """D (lags, rings), q in 1/um and the lag times in s."""
    value, lag_time = (np.load(data / f"matrices/germain2016/{kind}_{name}.npy") for kind in ("DDM", "dt"))
    return value, 2 * np.pi * np.arange(256) / (512 * 0.645), lag_time
