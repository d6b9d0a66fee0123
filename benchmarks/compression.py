"""D from frames that were compressed, and that then arrive as plain arrays with no word of it.

The scenarios are the codecs. Each seed is 500 frames of `beads`, `slow`, `smoothed` or `nanoparticles`, in turn.
"""

import io
from itertools import islice
from typing import Any

import av
import numpy as np
from PIL import Image

import saved_sums
from rt_ddm.data.arrays import Pixels
from rt_ddm.sources.simulator.scenarios import SCENARIOS
from study import arguments, over_seeds, table_head, table_row

SAMPLES = ("beads", "slow", "smoothed", "nanoparticles")
FRAMES = 500


def compressed(movie: Pixels, codec: str) -> Pixels:
    """Return the 8-bit frames that come back from a codec: `jpeg-85` is at that quality, and `libx264-23` that CRF."""
    name, quality = codec.split("-")
    frames = np.rint(255 * (movie - movie.min() / 2) / (1.1 * movie.max() - movie.min() / 2)).astype(np.uint8)
    if name == "jpeg":
        return np.array([_through_jpeg(frame, int(quality)) for frame in frames])
    file = io.BytesIO()
    with av.open(file, "w", format="matroska") as video:
        options = {"crf": quality, "threads": "1", "x265-params": "log-level=none"}
        stream: Any = video.add_stream(name, 25, options=options)
        stream.codec_context.height, stream.codec_context.width = frames.shape[1:]
        for frame in frames:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
        video.mux(stream.encode())
    with av.open(io.BytesIO(file.getvalue()), "r") as video:
        return np.array([frame.to_ndarray(format="gray") for frame in video.decode(video=0)])


def _through_jpeg(frame: Pixels, quality: int) -> Pixels:
    file = io.BytesIO()
    Image.fromarray(frame).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file))


def run(codec: str, seed: int) -> tuple[float, ...]:
    """Return whether the compression is named, whether there is an answer, whether D holds, and its error and width."""
    scenario = SCENARIOS[SAMPLES[seed % len(SAMPLES)]]

    def movie() -> Pixels:
        return compressed(np.array(list(islice(scenario.movie(seed), FRAMES))), codec)

    summary: Any = saved_sums.analyze(f"{codec}-{seed}", movie).summary()
    is_named = any(warning["code"] == "lossy_compression" for warning in summary["warnings"])
    if summary["trust"]["level"] == "unusable":
        return (is_named, False, *[np.nan] * 3)
    low, value, high = (summary["diffusion"][part] / scenario.motion.diffusion for part in ("low", "value", "high"))
    return is_named, True, low <= 1 <= high, value - 1, (high - low) / 2


def main() -> None:
    options = arguments(__doc__, 40, ("jpeg-95", "jpeg-75", "libx264-18", "libx264-23", "libx264-28", "libx265-24"))
    table_head("Codec", "Named", "Answered", "D holds, of those", "Median error", "Half-width")
    for codec in options.scenarios:
        *shares, error, width = np.array(over_seeds(run, codec, options), float).T
        cells = (f"{np.nanmean(share):.0%}" for share in shares)
        table_row(f"`{codec}`", *cells, f"{np.nanmedian(error):+.1%}", f"{np.nanmedian(width):.1%}")


if __name__ == "__main__":
    main()
