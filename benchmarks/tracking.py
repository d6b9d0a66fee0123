"""Particle tracking of the public videos with trackpy, as an independent answer."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import trackpy

from public_samples import VIDEOS
from rt_ddm.data.arrays import Floats
from rt_ddm.sources import SourceOptions, open_source

MIN_TRACK = 10  # frames
# Arguments of `trackpy.locate`, and the longest step in px.
SETTINGS: dict[str, tuple[dict[str, Any], float]] = {
    "bulk_water": ({"diameter": 11, "invert": True, "minmass": 20}, 5),
    "confocal": ({"diameter": 7, "percentile": 80, "noise_size": 1.2}, 4.5),
}


@dataclass(frozen=True)
class Tracked:
    """In px and frames."""

    lags: Floats
    msd: Floats  # without the common motion
    common_path: Floats  # (frames, 2), as (x, y)


def track(data: Path, name: str) -> Tracked:
    locate, reach = SETTINGS[name]
    with open_source(data / VIDEOS[name].path, SourceOptions()) as source:
        frames = [np.array(f.pixels[..., 1] if f.pixels.ndim == 3 else f.pixels) for f in source.frames() if f]
    trackpy.quiet()
    with warnings.catch_warnings(action="ignore"):
        features = trackpy.batch(frames, processes=1, **locate)
        tracks = trackpy.filter_stubs(trackpy.link(features, reach, memory=2, adaptive_stop=2), MIN_TRACK)
        tracks = tracks.reset_index(drop=True)
        drift = trackpy.compute_drift(tracks)
        msd = trackpy.emsd(trackpy.subtract_drift(tracks.copy(), drift), 1, 1, max_lagtime=128)
    return Tracked(msd.index.to_numpy(float), msd.to_numpy(float), drift[["x", "y"]].to_numpy())
