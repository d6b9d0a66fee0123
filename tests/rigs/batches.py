"""Frames as the back ends take them."""

import numpy as np

from rt_ddm.data.batch import Batch


def stored(backend, frames):
    """Return frames in the back end's memory. Any other type than uint8 and uint16 becomes float32."""
    frames = np.asarray(frames)
    dtype = frames.dtype if frames.dtype in (np.uint8, np.uint16) else np.float32
    return backend.memory.xp.asarray(np.array(frames, dtype, order="C"))


def batch_of(backend, frames, indices=None, breaks=()):
    index = np.arange(len(frames)) if indices is None else np.array(indices)
    return Batch(stored(backend, frames), index, np.isin(index, breaks))
