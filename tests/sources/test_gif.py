"""An animated GIF holds 8 bits of grey exactly, and anything else only roughly."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import rt_ddm
from rt_ddm.sources import SourceOptions, open_source


def animate(path, images, duration=40):
    images[0].save(path, save_all=True, append_images=images[1:], duration=duration)


def read(path):
    with open_source(path, SourceOptions()) as source:
        return list(source.frames()), source.metadata


def test_greys_are_read_exactly_and_the_delay_is_no_interval(clip):
    animate("a.gif", [Image.fromarray(frame) for frame in clip[:20]], duration=[30, 30, 40, 30] * 5)
    frames, metadata = read("a.gif")
    np.testing.assert_array_equal([frame.pixels[..., 1] for frame in frames], clip[:20])
    assert not any(frame.lost_before for frame in frames)
    assert (metadata.frame_interval, metadata.lossy_codec) == (None, "")
    assert "playback" in metadata.ignored[0]


@pytest.mark.parametrize(
    "rounded",
    [
        lambda frame: Image.fromarray(frame // 8 * 8),
        lambda frame: Image.fromarray(frame).convert("1"),
        lambda frame: Image.fromarray(frame).convert("RGB").convert("P"),
        lambda frame: Image.fromarray(np.dstack([frame, frame.T, frame[::-1]])),
    ],
    ids=["few greys", "black and white", "dithered", "colours"],
)
def test_a_coarse_palette_is_lossy(clip, rounded):
    animate("a.gif", [rounded(frame) for frame in clip[:4]])
    assert read("a.gif")[1].lossy_codec == "GIF"


@pytest.mark.parametrize("name", ["a.gif", "a.png"])
def test_frames_that_the_writer_merged_are_gaps(clip, name):
    animate(name, [Image.fromarray(clip[place]) for place in (0, 1, 1, 3, 4, 5, 5, 5, 8, 9)])
    assert [frame.lost_before for frame in read(name)[0]] == [0, 0, 1, 0, 0, 2, 0]


@pytest.mark.parametrize("share", [0.3, 0.5, 0.71])
def test_one_that_is_cut_short_gives_its_whole_frames(clip, share):
    animate("a.gif", [Image.fromarray(frame) for frame in clip[:20]])
    content = Path("a.gif").read_bytes()
    Path("a.gif").write_bytes(content[: int(len(content) * share)])
    frames, metadata = read("a.gif")
    assert len(frames) == pytest.approx(20 * share, abs=1.5)
    np.testing.assert_array_equal([frame.pixels[..., 0] for frame in frames], clip[: len(frames)])
    assert metadata.truncation


def test_beside_a_movie_it_is_a_preview_and_alone_a_still_is_refused(clip):
    Path("day").mkdir()
    animate("day/preview.gif", [Image.fromarray(frame) for frame in clip[:5]])
    assert len(read("day")[0]) == 5
    tifffile.imwrite("day/movie.tif", clip[:12])
    assert len(read("day")[0]) == 12
    Image.fromarray(clip[0]).save("still.gif")
    with pytest.raises(rt_ddm.InputError, match="single image"):
        read("still.gif")
