"""Finds interlacing: the odd and the even rows of a frame were taken half an interval apart.

Then the later rows of one frame are half an interval from the earlier rows of the next, while the earlier rows are one
and a half intervals from the next frame's later ones. In a frame taken at once, both are one interval.
"""

import numpy as np

from rt_ddm.data.arrays import Pixels

SIDE = 160  # px, of the middle that is looked at
BEYOND_CHANCE = 6.0  # standard errors
MIN_SIZE = 0.3  # of the change that one more interval brings. Interlacing gives 1.


def is_interlaced(frames: list[Pixels]) -> bool:
    """Tell from a few successive frames whether their rows belong to two fields."""
    top, left = (max(side - SIDE, 0) // 2 for side in frames[0].shape[:2])
    movie = np.array([frame[top : top + SIDE, left : left + SIDE] for frame in frames], np.float32)
    movie = np.nan_to_num(movie.mean(axis=3) if movie.ndim == 4 else movie, copy=False, posinf=0, neginf=0)
    darkest, brightest = np.quantile(movie[0], [0.002, 0.998])  # Bad pixels are not masked yet.
    np.clip(movie, darkest, brightest, out=movie)
    movie -= movie.mean(axis=0)
    movie -= movie.mean(axis=(1, 2), keepdims=True)
    odd = movie[:, 1:-1:2]
    even = (movie[:, :-2:2] + movie[:, 2::2]) / 2  # at the places of the odd rows

    def covariance(earlier: Pixels, later: Pixels, lag: int) -> Pixels:
        return np.einsum("tyx,tyx->t", earlier[:-lag], later[lag:], dtype=np.float64)

    odd_first, even_first = covariance(odd, even, 1), covariance(even, odd, 1)
    asymmetry = odd_first - even_first
    at_two = covariance(odd, even, 2) + covariance(even, odd, 2)
    per_interval = (np.mean(odd_first + even_first) - np.mean(at_two)) / 2
    error = asymmetry.std(ddof=1) / np.sqrt(asymmetry.size)
    return bool(abs(asymmetry.mean()) > max(BEYOND_CHANCE * error, MIN_SIZE * abs(per_interval)))
