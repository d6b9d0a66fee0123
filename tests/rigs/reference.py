"""The structure function by its definition, in plain NumPy and float64."""

import numpy as np


def spacing(lag):
    """Of the frames that the ladder pairs at this lag."""
    return 1 if lag <= 8 else 2 if lag <= 32 else 2 ** int(np.ceil(np.log2(lag / 16)))


def due(lag, index):
    """Whether the ladder pairs frame `index` at this lag, when no level has had to start again."""
    return index % spacing(lag) == 0


def ring_means(values, shape):
    """Over the whole plane without its axes. Rings are counted on the frame's shorter side."""
    k_y, k_x = np.meshgrid(np.fft.fftfreq(shape[0]), np.fft.fftfreq(shape[1]), indexing="ij")
    ring = np.floor(np.hypot(k_y, k_x) * min(shape) + 0.5 + 1e-9)
    return np.array([values[(ring == n) & (k_y != 0) & (k_x != 0)].mean() for n in range(1, min(shape) // 2)])


def structure_function(frames, lags):
    """`frames` maps each frame's number to its image."""
    rows = []
    for lag in lags:
        steps = [
            image - frames[i - lag].astype(float) for i, image in frames.items() if i - lag in frames and due(lag, i)
        ]
        power = np.mean(np.abs(np.fft.fft2(steps, norm="ortho")) ** 2, axis=0)
        rows.append(ring_means(power, power.shape))
    return np.array(rows)
