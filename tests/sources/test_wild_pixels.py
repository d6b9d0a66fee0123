"""A few wild pixels neither hide nor feign an array's time axis, and make no frame blank."""

import numpy as np
import pytest

import rt_ddm
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm.sources.files.array_axes import check_time_axis

RANDOM = np.random.default_rng(0)
WILD = {
    "stamp": (np.s_[:, 0, :4], RANDOM.integers(2**16, size=(100, 4))),
    "row of stamps": (np.s_[:, 0], RANDOM.integers(2**16, size=(100, 80))),
    "blinking": (np.s_[:, 11, 31], RANDOM.integers(2**16, size=100)),
    "masked": (np.s_[:, 21, 41], 2**32 - 1),
    "not a number": (np.s_[:, 21, 41], np.nan),
    "border": (np.s_[:, :12], np.nan),
    "infinite": (np.s_[5, 21, 41], np.inf),
}


@pytest.mark.parametrize("kind", WILD)
def test_the_time_axis_is_found_despite_them(beads, kind):
    movie = beads[:100, :80, :80].astype(float)
    where, values = WILD[kind]
    movie[where] = values
    check_time_axis(movie, 0, "It")
    with pytest.raises(rt_ddm.InputError, match="--axes YXT"):
        check_time_axis(np.moveaxis(movie, 0, -1), 0, "It")


@pytest.mark.parametrize("value", [np.nan, 2**32 - 1])
def test_only_zeros_end_a_recording(clip, value):
    movie = clip[:12].astype(float)
    movie[8:] = 0
    movie[8:10, 3, 3] = value
    np.save("a.npy", movie)
    with open_source("a.npy", SourceOptions()) as source:
        assert len(list(source.frames())) == 10
