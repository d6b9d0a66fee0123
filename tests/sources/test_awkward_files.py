"""Files that are easy to misread. Each gives the clean result, or a message with the option that settles it."""

import struct
import tracemalloc
import zipfile
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from PIL import Image, ImageDraw

import rt_ddm
from rigs import formats
from rigs.checks import codes, message
from rt_ddm.sources import SourceOptions, open_source
from rt_ddm_server.batch.sheet import read_sheet


@pytest.fixture(scope="module")
def movie(beads):
    """Higher than wide, so that swapped axes show."""
    return (beads[:70, :56, :40] // 8).astype(np.uint8)


def read(path, **options):
    with open_source(path, SourceOptions(**options)) as source:
        frames = [(np.array(frame.pixels), frame.number, frame.timestamp) for frame in source.frames()]
        pixels, numbers, times = zip(*frames, strict=True)
        return np.array(pixels), numbers, times, source.metadata


def hdf5(path, array, **attributes):
    with h5py.File(path, "w") as file:
        file.create_dataset("frames", data=array).attrs.update(attributes)


def fits_folder(path, frames):
    Path(path).mkdir()
    for number, frame in enumerate(frames):
        fits.writeto(f"{path}/frame{number}.fit", frame.astype("u2"))


def parts(*names):
    def write(path, frames):
        for name, part in zip(names, np.array_split(frames, len(names)), strict=True):
            Path(name).parent.mkdir(exist_ok=True)
            tifffile.imwrite(name, part)

    return write


def last(frames):
    return np.ascontiguousarray(np.moveaxis(frames, 0, -1))


READABLE = {
    "v5.mat": (lambda p, f: scipy.io.savemat(p, {"a": last(f), "note": "text"}, do_compression=True), {}),
    "with colour axis.mat": (lambda p, f: scipy.io.savemat(p, {"a": last(f)[:, :, None]}), {}),
    "from python.mat": (lambda p, f: scipy.io.savemat(p, {"a": f}), {"axes": "TYX"}),
    "v73.mat": (formats.matlab_73, {}),
    "cube.fits": (lambda p, f: fits.writeto(p, f.astype("u2")), {}),
    "extensions.fits": (lambda p, f: fits.HDUList([fits.PrimaryHDU(), *map(fits.ImageHDU, f)]).writeto(p), {}),
    "fits folder": (fits_folder, {}),
    "movie.stk": (formats.stk, {}),
    "movie.lsm": (lambda p, f: formats.lsm(p, f[:, None]), {}),
    "channels.lsm": (lambda p, f: formats.lsm(p, np.stack([f // 2, f, f // 3], axis=1)), {"channel": 1}),
    "8.mraw": (lambda p, f: formats.mraw(p, f, 8), {}),
    "12.mraw": (lambda p, f: formats.mraw(p, f, 12, xml=True), {}),
    "movie.raw": (
        lambda p, f: Path(p).write_bytes(bytes(9) + f.astype(">u2").tobytes()),
        {"raw_layout": "40x56,>uint16,9"},
    ),
    "ones.npy": (lambda p, f: np.save(p, f[None, :, None]), {}),
    "last.npy": (lambda p, f: np.save(p, last(f)), {"axes": "yxt"}),
    "labelled.h5": (lambda p, f: hdf5(p, f.transpose(2, 0, 1), axes="x, time, y"), {}),
    "slices.tif": (
        lambda p, f: tifffile.imwrite(p, f, imagej=True, metadata={"axes": "ZYX", "spacing": 2}),
        {"axes": "TYX"},
    ),
    "scaled.tif": (
        lambda p, f: tifffile.imwrite(p, f, imagej=True, resolution=(5, 5), metadata={"axes": "ZYX", "spacing": 0.2}),
        {"frame_interval": 0.1},
    ),
    "run.tif": (parts("run.tif", *(f"run_X{number}.tif" for number in range(2, 12))), {}),
    "pco": (parts("pco/a.tif", "pco/a@0001.tif"), {}),
    "joined": (parts("joined/a.tif", "joined/a_2.tif", "joined/a_10.tif"), {"join": True}),
    "turns.tif": (
        lambda p, f: tifffile.imwrite(p, np.stack([f // 2, f, f // 3], 1).reshape(-1, 56, 40)),
        {"interleaved": 3, "channel": 1},
    ),
    "colour.tif": (lambda p, f: tifffile.imwrite(p, np.stack([f // 2, f // 3, f], -1)), {"channel": 2}),
    "planned.tif": (lambda p, f: tifffile.imwrite(p, np.concatenate([f, 0 * f])), {}),
}


@pytest.mark.parametrize("name", READABLE)
def test_every_frame_is_read_as_it_was_taken(movie, name):
    write, options = READABLE[name]
    write(name, movie)
    np.testing.assert_array_equal(read(name, **options)[0].reshape(movie.shape), movie)


def test_vendors_calibrations_are_read(movie):
    for name in ("movie.lsm", "12.mraw", "8.mraw", "movie.stk"):
        READABLE[name][0](name, movie)
    lsm = read("movie.lsm")[3]
    assert (lsm.pixel_size, lsm.frame_interval) == pytest.approx((0.3, 0.05))
    for name in ("12.mraw", "8.cih"):
        assert (read(name)[3].frame_interval, read(name)[3].exposure) == pytest.approx((5e-4, 1e-4))
    np.testing.assert_allclose(np.diff(read("movie.stk")[2]), 0.05, rtol=1e-6)


@pytest.mark.parametrize(
    "attributes",
    [
        {"pixel_size": 200, "pixel_size_units": b"nm", "frame_interval": 50, "frame_interval_unit": "ms"},
        {"PixelSize_nm": 200, "frame_interval_ms": 50},
        {"pixel_size": "0.2 \N{MICRO SIGN}m", "frame_rate_Hz": 20},
        {"element_size_um": [5, 0.2, 0.2], "fps": [20]},
    ],
)
def test_units_in_attributes(movie, attributes):
    hdf5("a.h5", movie, **attributes)
    metadata = read("a.h5")[3]
    assert (metadata.pixel_size, metadata.frame_interval) == pytest.approx((0.2, 0.05))


def test_info_tells_each_origin_and_what_is_ignored(cli, movie):
    hdf5("a.h5", movie, pixel_size=3, pixel_size_unit="furlong", frame_interval_ms=50)
    shown = cli("info", "a.h5")
    assert "0.05 s (20 fps), from the attribute frame_interval_ms" in shown
    assert "pixel_size is ignored: its unit 'furlong' is unknown" in shown
    about = {
        "axes": "TYX",
        "PhysicalSizeX": 25400 / 96,
        "TimeIncrement": 1,
        "Plane": {"DeltaT": [i / 8 for i in range(70)]},
    }
    tifffile.imwrite("a.ome.tif", movie, metadata=about)
    facts = cli("info", "a.ome.tif", "--json")
    assert (facts["pixel_size"], facts["frame_interval"]) == (None, pytest.approx(0.125))
    assert "timestamps" in facts["origin"]["frame_interval"]
    assert "96 dpi" in facts["ignored"][0]
    assert "96 dpi" in message(rt_ddm.analyze("a.ome.tif").summary(), "uncalibrated")


def test_each_series_has_its_own_calibration(movie):
    with tifffile.TiffWriter("a.ome.tif") as file:
        for frames, size in ((movie[0], 9), (movie[:30], 0.5), (movie, 0.2)):
            file.write(frames, metadata={"axes": "TYX"[-frames.ndim :], "PhysicalSizeX": size})
    assert read("a.ome.tif", position=1)[3].pixel_size == 0.2
    unchosen = rt_ddm.analyze("a.ome.tif").summary()
    assert unchosen["pixel_size"] == 0.5
    assert "--position" in message(unchosen, "truncated")


def test_images_below_a_zarrs_root_with_free_axis_names(movie):
    root = pytest.importorskip("zarr").open_group("a.zarr", mode="w")
    for number, size in enumerate((0.5, 0.2)):
        axes = [{"name": "When", "type": "time", "unit": "millisecond"}]
        axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in ("Down", "Across")]
        level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [50, size, size]}]}
        group = root.create_group(str(number), attributes={"multiscales": [{"axes": axes, "datasets": [level]}]})
        group.create_array("0", data=movie)
    metadata = read("a.zarr", position=1)[3]
    assert (metadata.pixel_size, metadata.frame_interval) == pytest.approx((0.2, 0.05))


def clock_time(seconds, mark="-", point="."):
    seconds %= 86400
    return f"{seconds // 3600:02.0f}{mark}{seconds // 60 % 60:02.0f}{mark}{seconds % 60:06.3f}".replace(".", point)


@pytest.mark.parametrize(
    "name",
    [
        lambda i: f"run2_{i * 0.05:g}s",
        lambda i: f"t{i * 50}ms_x40",
        lambda i: f"{i * 0.05:.2f} sec".replace(".", ","),
        lambda i: clock_time(86398.5 + i * 0.05),
        lambda i: f"2024-05-17_{clock_time(35999 + i * 0.05, point='_')}",
        lambda i: f"cam1_20240517T{clock_time(35999 + i * 0.05, '', '')}",
        lambda i: f"img{i:04}_{clock_time(35999 + i * 0.05)}",
    ],
)
def test_times_in_names_give_the_order_the_interval_and_the_gaps(movie, name):
    kept = np.delete(np.arange(70), [20, 41, 42])
    for number in kept:
        Image.fromarray(movie[number]).save(f"{name(number)}.png")
    np.testing.assert_array_equal(read(".")[0], movie[kept])
    summary = rt_ddm.analyze(".").summary()
    assert (summary["frame_interval"], summary["frames"]["dropped"]) == (pytest.approx(0.05), 3)


@pytest.mark.parametrize(
    "name", ["run1.{}", "run1.{:03}", "21-05-17_{:03}", "120000_{}", "10ms_exposure_{}", "0.5um_{}"]
)
def test_counters_are_not_taken_for_times(movie, name):
    for number, frame in enumerate(movie):
        Image.fromarray(frame).save(f"{name.format(number + 1)}.png")
    pixels, _, times, _ = read(".")
    np.testing.assert_array_equal(pixels, movie)
    assert set(times) == {None}


@pytest.mark.parametrize(
    ("name", "how", "interval"),
    [
        ("slow.mp4", {"codec": "libx264", "rate": 30, "tags": {"com.android.capture.fps": "120"}}, 1 / 120),
        ("fast.mkv", {"rate": 1300, "layout": "gray"}, 1 / 1300),
        ("near.mkv", {"rate": 900, "layout": "gray"}, 1 / 900),
        ("ntsc.mkv", {"rate": Fraction(30000, 1001), "layout": "gray"}, 1.001 / 30),
        ("reordered.avi", {"codec": "libx264"}, 0.04),
        ("old.wmv", {"codec": "wmv2"}, 0.04),
        ("grabbed.mpg", {"codec": "mpeg2video"}, 0.04),
        ("camcorder.MTS", {"codec": "libx264"}, 0.04),
    ],
)
def test_videos_keep_their_rate_and_lose_no_frame(movie, name, how, interval):
    formats.video(name, movie, **{"layout": "yuv420p"} | how)
    _, numbers, _, metadata = read(name)
    assert (list(numbers), metadata.frame_interval) == (list(range(70)), pytest.approx(interval, rel=2e-3))


@pytest.mark.parametrize("slow", [20, 15])
def test_a_video_whose_rate_changes_has_lost_no_frame(clip, slow):
    formats.video("a.mp4", clip, "libx264", "yuv420p", 30, times=np.cumsum([1 / 30] * 70 + [1 / slow] * 50))
    summary = rt_ddm.analyze("a.mp4").summary()
    assert f"from 30 to {slow} fps" in message(summary, "irregular_timing")
    assert summary["frames"]["dropped"] == 0


def test_oblong_pixels_are_named(movie):
    formats.video("a.mp4", movie, "libx264", "yuv420p", aspect=Fraction(8, 9))
    assert "not square" in rt_ddm.analyze("a.mp4").summary()["trust"]["message"]
    hdf5("a.h5", movie, element_size_um=[1, 0.4, 0.2])
    with pytest.raises(ValueError, match="square"):
        rt_ddm.analyze("a.h5")


def test_what_is_ambiguous_names_its_option(movie):
    parts("takes/a.tif", "takes/a_1.tif")("", movie)
    assert "a_1.tif" in message(rt_ddm.analyze("takes/a.tif").summary(), "truncated")
    movie.tofile("a.raw")
    np.save("last.npy", last(movie))
    scipy.io.savemat("first.mat", {"a": movie})
    causes = {"takes": "--join", "a.raw": "--raw-layout", "last.npy": "--axes YXT", "first.mat": "--axes TYX"}
    for source, option in [*causes.items(), (last(movie), "--axes YXT")]:
        with pytest.raises(ValueError, match=option):
            rt_ddm.analyze(source)


def test_a_batch_has_a_row_for_each_recording(cli, movie):
    parts("day/control.tif", "day/control_X2.tif")("", movie)
    tifffile.imwrite("day/treated.tif", movie)
    rows = cli("batch", "day", "--output", "out", "--jobs", 1, "--json")
    assert {row["name"]: row["summary"]["frames"]["analyzed"] for row in rows} == {"control": 70, "treated": 70}


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("kind", ["positions", "channels"])
def test_interleaved_series_are_named(beads, kind, count):
    views = [
        beads[:80, 64 * (i % 2) :, 64 * (i // 2) :][:, :64, :64] if kind == "positions" else beads[:80] // (i + 1)
        for i in range(count)
    ]
    summary = rt_ddm.analyze(np.stack(views, axis=1).reshape(-1, *views[0].shape[1:])).summary()
    assert f"--interleaved {count}" in summary["trust"]["message"]
    assert summary["diffusion"] is None


def test_unrelated_colour_planes_are_named(beads):
    planes = np.stack([beads[:60], beads[400:460, ::-1], 0 * beads[:60]], axis=-1)
    assert "--channel" in message(rt_ddm.analyze(planes).summary(), "interleaved")


@pytest.mark.parametrize(("corner", "ink"), [((4, 4), 255), ((70, 112), 255), ((40, 2), 0)])
def test_a_burnt_in_clock_is_named_with_a_region_that_leaves_it_out(beads, corner, ink):
    images = [Image.fromarray((frame // 8).astype("u1")).copy() for frame in beads[:120]]
    for number, image in enumerate(images):
        ImageDraw.Draw(image).text(corner, f"{number * 0.04:06.2f} s", fill=ink)
    region = message(rt_ddm.analyze(np.array(images)).summary(), "overlay").split("--roi ")[1].split(", ")[0]
    cropped = rt_ddm.analyze(np.array(images), roi=region).summary()
    assert "overlay" not in codes(cropped)
    assert cropped["diffusion"]["value"] == pytest.approx(0.5, rel=0.1)


def patched(path, old, new):
    content = Path(path).read_bytes()
    assert old in content
    Path(path).write_bytes(content.replace(old, new, 1))


def absurd_fits(path, frames):
    fits.writeto(path, frames)
    for side in (56, 40):
        patched(path, b"%20d" % side, b"%20d" % 900_000)


def absurd_mat(path, frames):
    scipy.io.savemat(path, {"a": last(frames)})
    patched(path, struct.pack("<3i", 56, 40, 70), struct.pack("<3i", 5000, 5000, 2_000_000))


def absurd_workbook(path, frames):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (70 << 20))


ABSURD = {
    "a.fits": absurd_fits,
    "a.mat": absurd_mat,
    "wide.mat": lambda p, f: formats.matlab_73(p, f, shape=(9, 10**5, 10**5), dtype="u2", chunks=(1, 9, 9)),
    "long.mat": lambda p, f: formats.matlab_73(p, f, shape=(10**10, 64, 64), dtype="u2", chunks=(1, 9, 9)),
    "a.stk": lambda p, f: formats.stk(p, f, claimed=(10**6, 10**6)),
    "a.lsm": lambda p, f: formats.lsm(p, f[:, None], claimed=2 * 10**9),
    "wide.mraw": lambda p, f: formats.mraw(p, f, claimed=(70, 10**6, 10**6)),
    "long.mraw": lambda p, f: formats.mraw(p, f, claimed=(10**12, 56, 40)),
    "a.y4m": lambda p, f: Path(p).write_bytes(b"YUV4MPEG2 W16000 H16000 F25:1 Cmono\nFRAME\n" + f.tobytes()),
    "a.raw": lambda p, f: f.tofile(p),
    "a.xlsx": absurd_workbook,
}


@pytest.mark.parametrize("name", ABSURD)
def test_an_absurd_header_is_refused_before_anything_is_allocated(movie, name):
    ABSURD[name](name, movie)
    tracemalloc.start()
    try:
        with pytest.raises(rt_ddm.InputError, match=name):
            read_sheet(Path(name)) if name == "a.xlsx" else rt_ddm.analyze(name, raw_layout="99999x99999,float64")
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
