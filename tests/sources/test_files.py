"""Files as labs really have them."""

import sys
import threading
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
from PIL import Image

import rt_ddm
from rigs.checks import codes, numbers
from rigs.formats import video
from rt_ddm.sources import SourceOptions, open_source


def pages(path, frames, **options):
    with tifffile.TiffWriter(path) as writer:
        for frame in frames:
            writer.write(frame, **options)


def images(folder, frames, pattern="f{}.tif", missing=()):
    Path(folder).mkdir(exist_ok=True)
    for number, frame in enumerate(frames, 1):
        if number not in missing:
            Image.fromarray(frame).save(Path(folder, pattern.format(number)))


def hdf5(path, frames):
    with h5py.File(path, "w") as file:
        file.create_dataset("camera/frames", data=frames, chunks=(7, 32, 32), compression="gzip")


def zarr(path, frames):
    pytest.importorskip("zarr").create_array(path, data=frames, chunks=(16, 64, 64))


def ome_set(folder, frames):
    """Two files, each of which describes both."""
    Path(folder).mkdir()
    half, names = len(frames) // 2, ("a.ome.tif", "b.ome.tif")
    parts = "".join(
        f'<TiffData FirstT="{i * half}" IFD="0" PlaneCount="{half}">'
        f'<UUID FileName="{name}">urn:uuid:{i}</UUID></TiffData>'
        for i, name in enumerate(names)
    )
    for i, name in enumerate(names):
        xml = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{i}">'
            f'<Image ID="Image:0"><Pixels DimensionOrder="XYCZT" Type="uint8" SizeX="64" SizeY="64" '
            f'SizeC="1" SizeZ="1" SizeT="{len(frames)}">{parts}</Pixels></Image></OME>'
        )
        tifffile.imwrite(Path(folder, name), frames[i * half : (i + 1) * half], description=xml, metadata=None)


def tiff(**options):
    return lambda path, frames: tifffile.imwrite(path, frames, **options)


WRITERS = {
    "plain.tif": tiff(),
    "no labels.tif": tiff(metadata=None),
    "big-endian.TIF": lambda path, frames: tifffile.imwrite(path, frames.astype("u2"), byteorder=">"),
    "big.tif": tiff(bigtiff=True),
    "lzw.tif": tiff(compression="lzw"),
    "deflate.tif": tiff(compression="zlib"),
    "page by page.tif": pages,
    "imagej.tif": tiff(imagej=True, metadata={"axes": "TYX"}),
    "imagej slices.tif": tiff(imagej=True, metadata={"axes": "ZYX"}),
    "imagej default.tif": tiff(imagej=True),
    "imagej one directory.tif": tiff(imagej=True, truncate=True, metadata={"axes": "TYX"}),
    "one directory.tif": tiff(truncate=True),
    "72 dpi.tif": tiff(resolution=(72, 72), resolutionunit="inch"),
    "time.ome.tif": tiff(metadata={"axes": "TYX"}),
    "ome set": ome_set,
    "array.npy": np.save,
    "fortran.npy": lambda path, frames: np.save(path, np.asfortranarray(frames)),
    "array.h5": hdf5,
    "array.zarr": zarr,
    "ffv1.avi": video,
    "raw.avi": lambda path, frames: video(path, frames, "rawvideo"),
    "png.mov": lambda path, frames: video(path, frames, "png"),
    "pngs": lambda path, frames: images(path, frames, "img_{:04}.png"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_lossless_format_gives_the_same_result(clip, clip_summary, name):
    WRITERS[name](name, clip)
    summary = rt_ddm.analyze(name).summary()
    assert (summary["frames"], summary["pixel_size"]) == (clip_summary["frames"], None)
    is_video = name.endswith((".avi", ".mov"))
    assert codes(summary) == codes(clip_summary) | ({"calibration_guess"} if is_video else set())
    assert summary["msd"]["value"] == clip_summary["msd"]["value"]


def test_lossy_video_is_flagged(clip):
    video("lossy.mp4", clip, "mpeg4", "yuv420p")
    summary = rt_ddm.analyze("lossy.mp4").summary()
    assert "lossy_compression" in codes(summary)
    assert summary["frame_interval"] == 0.04


def test_a_cluttered_folder(clip, clip_summary):
    folder = Path("café au lait")
    images(folder, clip, "f{}.TIF")
    for clutter in ("README.txt", "Thumbs.db", "._f1.TIF", "overview.png"):
        (folder / clutter).write_text("not an image")
    assert rt_ddm.analyze(folder).summary() == clip_summary


def test_missing_and_broken_files_are_gaps(clip):
    images("frames", clip, missing=(10, 11, 60))
    Path("frames/f80.tif").write_bytes(b"II*\0")
    summary = rt_ddm.analyze("frames").summary()
    assert summary["frames"] == {"analyzed": 116, "dropped": 4, "first_used": 0}
    assert "bad_frames" in codes(summary)


@pytest.mark.parametrize("flavour", [{"imagej": True}, {"ome": True}, {}])
def test_extra_axes_need_a_choice(clip, clip_summary, flavour):
    both = np.stack([clip[::-1] // 2, clip], axis=1)
    tifffile.imwrite("two.tif", both, metadata={"axes": "TCYX"}, **flavour)
    with pytest.raises(ValueError, match=r"time 120, channel 2.*--channel \(0 to 1\)"):
        rt_ddm.analyze("two.tif")
    with pytest.raises(ValueError, match="Choose from 0 to 1"):
        rt_ddm.analyze("two.tif", channel=2)
    assert numbers(rt_ddm.analyze("two.tif", channel=1).summary()) == numbers(clip_summary)


def test_channels_in_file_names_need_a_choice(clip, clip_summary):
    for channel, frames in enumerate((clip // 2, clip)):
        images("frames", frames, f"img_t{{:03}}_c{channel + 1}.png")
    with pytest.raises(ValueError, match="--channel"):
        rt_ddm.analyze("frames")
    assert rt_ddm.analyze("frames", channel=1).summary() == clip_summary


@pytest.mark.parametrize("flavour", [{"imagej": True}, {"ome": True}])
def test_a_z_stack_is_refused(clip, flavour):
    tifffile.imwrite("z.tif", clip, metadata={"axes": "ZYX", "spacing": 0.5, "unit": "um"}, **flavour)
    with pytest.raises(ValueError, match="z 120, and no time axis"):
        rt_ddm.analyze("z.tif")


@pytest.mark.parametrize("name", ["plain.tif", "imagej.tif", "page by page.tif", "lzw.tif", "array.npy", "raw.avi"])
def test_a_file_cut_in_mid_frame_gives_what_it_has(clip, name):
    WRITERS[name](name, clip)
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[: len(whole) * 61 // 100])
    summary = rt_ddm.analyze(name).summary()
    count = summary["frames"]["analyzed"]
    assert 70 <= count <= 77
    assert "truncated" in codes(summary)
    assert summary["msd"]["value"] == rt_ddm.analyze(clip[:count]).summary()["msd"]["value"]


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "micron", "finterval": 0.5, "tunit": "min"}},
        {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "\\u00B5m", "finterval": 30}},
        {"imagej": True, "resolution": (1 / 250, 1 / 250), "metadata": {"unit": "nm", "finterval": 3e4, "tunit": "ms"}},
        {
            "ome": True,
            "metadata": {
                "PhysicalSizeX": 250,
                "PhysicalSizeXUnit": "nm",
                "TimeIncrement": 0.5,
                "TimeIncrementUnit": "min",
            },
        },
        {
            "ome": True,
            "metadata": {
                "PhysicalSizeX": 0.25,
                "PhysicalSizeXUnit": "µm",
                "Plane": {"DeltaT": [30.0 * i for i in range(20)]},
            },
        },
    ],
)
def test_units_are_converted(clip, options):
    tifffile.imwrite("units.tif", clip[:20], **options | {"metadata": options["metadata"] | {"axes": "TYX"}})
    summary = rt_ddm.analyze("units.tif").summary()
    assert (summary["pixel_size"], summary["frame_interval"]) == pytest.approx((0.25, 30))
    overruled = rt_ddm.analyze("units.tif", pixel_size=0.5).summary()
    assert (overruled["pixel_size"], "calibration_conflict" in codes(overruled)) == (0.5, True)


def test_ome_zarr_has_calibration(clip):
    group = pytest.importorskip("zarr").open_group("ome.zarr", mode="w")
    group.create_array("0", data=clip[:20, None])
    axes = [{"name": "t", "unit": "millisecond"}, {"name": "c"}, *({"name": n, "unit": "micrometer"} for n in "yx")]
    scale = [{"type": "scale", "scale": [40, 1, 0.3, 0.3]}]
    group.attrs["ome"] = {
        "multiscales": [{"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": scale}]}]
    }
    summary = rt_ddm.analyze("ome.zarr").summary()
    assert (summary["pixel_size"], summary["frame_interval"], summary["frames"]["analyzed"]) == (0.3, 0.04, 20)


def test_unusable_files_name_their_cause(cli, clip, monkeypatch):
    Path("empty.tif").touch()
    for name in ("text.tif", "text.nd2", "text.mp4", "text.doc"):
        Path(name).write_text("some text")
    tifffile.imwrite("single.tif", clip[0])
    monkeypatch.setitem(sys.modules, "nd2", None)
    causes = {"missing.tif": "no file", "empty.tif": "is empty", "text.tif": "not a TIFF", "single.tif": "single image"}
    causes |= {"text.nd2": 'pip install ".[formats]"', "text.mp4": "cannot be read", "text.doc": "no known format"}
    for name, cause in causes.items():
        error = cli("analyze", name, status=2)
        assert cause in error
        assert len(error.strip().splitlines()) == 1


def test_a_followed_folder_never_gives_half_a_file(clip):
    images("whole", clip[:8])
    Path("growing").mkdir()
    pause = threading.Event()

    def write_slowly():
        for number in range(1, 9):
            content = Path(f"whole/f{number}.tif").read_bytes()
            with Path(f"growing/f{number}.tif").open("wb", buffering=0) as file:
                file.write(content[:2000])
                pause.wait(1.2 if number == 4 else 0.02)
                file.write(content[2000:])

    writer = threading.Thread(target=write_slowly)
    writer.start()
    with open_source("growing", SourceOptions(follow=True)) as source, closing(source.frames()) as frames:
        arriving = filter(None, frames)
        taken = [next(arriving) for _ in range(8)]
    writer.join()
    assert [frame.number for frame in taken] == list(range(1, 9))
    np.testing.assert_array_equal([frame.pixels for frame in taken], clip[:8])
