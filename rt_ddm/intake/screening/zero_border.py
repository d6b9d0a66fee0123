"""Finds the border of zeros that registration leaves, which moves from frame to frame and would pass for motion.

What is left of a shifted or turned frame is convex, and has a sharp edge. The zeros of a dark image are scattered.
"""

import numpy as np

from rt_ddm.data.arrays import Mask, Pixels

MAX_RUNS = 1.2  # of pixels that are not zero, in each row. A dead pixel breaks a row in two.
INSIDE = 2  # px, past the edge that interpolation has darkened


def zero_border_of(pixels: Pixels) -> Mask | None:
    """Return the pixels of a border of zeros, or None. The frame has a zero in a corner, and its middle is lit."""
    height, width = pixels.shape[:2]
    middle = pixels[height // 2, width // 4 : -width // 4]
    image = pixels.max(axis=2) if pixels.ndim == 3 else pixels
    is_lit = image != 0
    rows = np.flatnonzero(is_lit.any(axis=1))
    runs = np.count_nonzero(is_lit[:, 1:] > is_lit[:, :-1]) + np.count_nonzero(is_lit[:, 0])
    if runs > MAX_RUNS * rows.size:
        return None
    first = is_lit.argmax(axis=1)
    end = width - is_lit[:, ::-1].argmax(axis=1)
    columns = np.arange(width)
    border = (columns < first[:, None]) | (columns >= end[:, None]) | ~is_lit.any(axis=1)[:, None]
    is_whole_line = np.count_nonzero(border) >= min(height, width)
    at_edges = image[rows[:, None], np.clip([first + INSIDE, end - 1 - INSIDE], 0, width - 1).T[rows]]
    is_sharp = np.median(at_edges, axis=0).min() > np.median(middle) / 2 > 0
    return border if is_whole_line and is_sharp else None
