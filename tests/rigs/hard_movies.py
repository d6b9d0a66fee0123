"""Short movies in which little moves, the stage creeps, the light fades, and a codec has had its say."""

import av
import numpy as np

from rt_ddm.sources.simulator.specimens import draw_spots


def hard_movie(seed, folder):
    """Return the frames or their file, and the true MSD with drift, in px^2, as a function of the lag in frames."""
    rng = np.random.default_rng([3, seed])

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    size, frames = int(rng.choice([96, 128, 192, 256])), int(between(20, 120))
    step = between(0.02, 0.7) * (rng.random() < 0.7)
    creep = between(0.01, 0.4) * (rng.random() < 0.7) * np.array([np.cos(seed), np.sin(seed)])
    count, length = int(between(5, 60)), int(rng.choice([1, 1, 25]))
    heading = rng.uniform(0, 7, (count, 1)) + np.cumsum(rng.normal(0, 0.12, (count, length)), axis=1)
    shapes = np.cumsum(np.dstack([np.cos(heading), np.sin(heading)]), axis=1)
    places = rng.uniform(0, size, (count, 1, 2))
    width, peak, noise = between(1.3, 3), between(40, 150) / min(length, 5), between(1, 5)
    fading = rng.uniform(0, 0.01, count) * (rng.random() < 0.4)
    flicker, background = 0.02 * (rng.random() < 0.3), rng.choice([-5, 30, 30])

    movie = np.zeros((frames, size, size), np.float32)
    for time, image in enumerate(movie):
        peaks = np.repeat(peak * np.exp(-fading * time), length) * rng.normal(1, flicker)
        draw_spots(image, (places + shapes).reshape(-1, 2), np.full(peaks.size, width), peaks)
        places = places + creep + rng.normal(0, step, places.shape)
    movie += background + noise * rng.standard_normal(movie.shape, np.float32)
    movie = np.rint(movie).clip(0, 255).astype(np.uint8)

    def msd(lags):
        return 2 * step**2 * np.array(lags) + creep @ creep * np.array(lags) ** 2

    if rng.random() < 0.4:
        return movie, msd
    return _compressed(movie, folder / f"{seed}.mp4", quality=int(rng.integers(16, 32))), msd


def _compressed(movie, path, quality):
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", rate=1, options={"crf": str(quality), "threads": "1"})
        stream.codec_context.height, stream.codec_context.width = movie.shape[1:]
        for image in movie:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(image, format="gray")))
        file.mux(stream.encode())
    return path
