"""A PNG may hold a whole movie."""

from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

import rt_ddm
from rigs.checks import message, numbers
from rt_ddm.sources import SourceOptions, open_source


def animate(path, frames, **options):
    first, *others = map(Image.fromarray, frames)
    first.save(path, "PNG", save_all=True, append_images=others, duration=40, **options)


def frames_of(path):
    with open_source(path, SourceOptions()) as source:
        return np.array([frame.pixels for frame in source.frames()])


@pytest.mark.parametrize("name", ["a.png", "a.apng"])
def test_it_gives_the_numbers_of_its_frames_and_no_interval(clip, clip_summary, name):
    animate(name, clip)
    summary = rt_ddm.analyze(name).summary()
    assert numbers(summary) == numbers(clip_summary)
    assert "40 ms is ignored" in message(summary, "uncalibrated")


def test_colour_is_read_exactly(clip):
    frames = np.stack([clip[:5], clip[5:10], clip[10:15]], axis=-1)
    animate("a.png", frames)
    np.testing.assert_array_equal(frames_of("a.png"), frames)


def test_16_bits_are_read_exactly(beads):
    """FFmpeg writes the file, since Pillow leaves out changes between values above 255."""
    frames = beads[:5].astype(np.uint16)
    with av.open("a.png", "w", format="apng") as file:
        stream = file.add_stream("apng", rate=25)
        stream.codec_context.height, stream.codec_context.width = frames.shape[1:]
        stream.codec_context.pix_fmt = "gray16be"
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="gray16le")))
        file.mux(stream.encode())
    np.testing.assert_array_equal(frames_of("a.png"), frames)


def test_the_picture_for_viewers_that_cannot_animate_is_no_frame(clip):
    animate("a.png", clip[:6], default_image=True)
    np.testing.assert_array_equal(frames_of("a.png"), clip[1:6])


def test_one_that_is_cut_short_gives_its_whole_frames(clip):
    animate("a.png", clip[:40])
    content = Path("a.png").read_bytes()
    Path("a.png").write_bytes(content[: len(content) // 2])
    summary = rt_ddm.analyze("a.png").summary()
    assert 18 <= summary["frames"]["analyzed"] <= 20
    assert "Of 40 frames promised" in message(summary, "truncated")


def test_in_a_folder_it_is_a_movie_and_a_plain_png_is_one_image(clip):
    Path("day").mkdir()
    animate("day/a.png", clip[:5])
    Image.fromarray(clip[0]).save("day/snapshot.png")
    np.testing.assert_array_equal(frames_of("day"), clip[:5])
    animate("day/b.png", clip[5:10])
    with pytest.raises(rt_ddm.InputError, match="several movies"):
        rt_ddm.analyze("day")
    with pytest.raises(rt_ddm.InputError, match="single image"):
        rt_ddm.analyze("day/snapshot.png")
