"""Writers for formats whose own libraries cannot write, from their specifications."""

import struct
from fractions import Fraction
from pathlib import Path

import av
import h5py
import numpy as np
import tifffile


def video(path, frames, codec="ffv1", layout="gray", rate=25, times=None, tags=None, aspect=None):
    """`times` are in s."""
    tick = 1 / Fraction(rate) if times is None else Fraction(1, 60000)
    with av.open(path, "w", options={"movflags": "use_metadata_tags"} if tags else {}) as container:
        container.metadata.update(tags or {})
        stream = container.add_stream(
            codec, rate=Fraction(rate), options={"crf": "2", "qmax": "2", "bf": "2"} if codec == "libx264" else {}
        )
        encoder = stream.codec_context
        encoder.height, encoder.width, encoder.pix_fmt = *frames.shape[1:], layout
        stream.time_base = encoder.time_base = tick
        if aspect:
            encoder.sample_aspect_ratio = aspect
        for number, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(pixels, "gray")
            frame.pts, frame.time_base = number if times is None else round(times[number] / tick), tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def stk(path, frames, milliseconds=50, claimed=None):
    count, height, width = frames.shape
    start = 86_399_000  # a second before midnight
    planes = [
        (0, 1, *(2 * [2_460_000 + (time := start + milliseconds * i) // 86_400_000, time % 86_400_000]))
        for i in range(count)
    ]
    extra = struct.pack("<2I", 0, 0) + np.array(planes, "<u4").tobytes()
    width, height = claimed or (width, height)
    plain = {256: width, 257: height, 258: 8, 259: 1, 262: 1, 273: 8, 277: 1, 278: height, 279: frames[0].size}
    entries = [(tag, 4, 1, value) for tag, value in plain.items()]
    entries += [(33628, 4, 1, 8 + frames.size), (33629, 5, count, 16 + frames.size)]
    directory = struct.pack("<H", len(entries)) + b"".join(struct.pack("<HHII", *entry) for entry in entries)
    head = b"II*\0" + struct.pack("<I", 8 + frames.size + len(extra))
    Path(path).write_bytes(head + frames.tobytes() + extra + directory + bytes(4))


def lsm(path, frames, claimed=None):
    """`frames` is (time, channel, y, x). Pixels are 0.3 um, and frames 0.05 s apart."""
    count, channels, height, width = frames.shape
    block = bytearray(512)
    struct.pack_into(
        "<2I8i3d", block, 0, 0x0400494C, 512, width, height, 1, channels, claimed or count, 1, 4, 4, *[3e-7] * 3
    )
    struct.pack_into("<H", block, 88, 3)
    struct.pack_into("<d", block, 112, 0.05)
    with tifffile.TiffWriter(path) as file:
        for number, planes in enumerate(frames):
            layout = {"planarconfig": "separate"} if channels > 1 else {}
            tags = [] if number else [(34412, "B", 512, bytes(block), True)]
            file.write(planes.squeeze(), photometric="minisblack", metadata=None, extratags=tags, **layout)
            file.write(
                np.zeros((3, 4, 4), "u1"), photometric="rgb", planarconfig="separate", subfiletype=1, metadata=None
            )


def mraw(path, frames, bits=16, xml=False, claimed=None):
    """At 4000 fps, of which every second frame was saved."""
    count, height, width = claimed or frames.shape
    if bits == 12:
        nibbles = frames.astype("u2")[..., None] >> np.array([8, 4, 0]) & 15
        pixels = (nibbles.reshape(-1, 2) @ [16, 1]).astype("u1")
    else:
        pixels = frames.astype(f"<u{bits // 8}")
    pixels.tofile(path)
    if xml:
        Path(path).with_suffix(".cihx").write_bytes(
            b"CIHX\0\xff"
            + f"<cih><recordInfo><recordRate>4000</recordRate><shutterSpeed>10000</shutterSpeed></recordInfo>"
            f"<frameInfo><totalFrame>{count}</totalFrame><skipFrame>2</skipFrame></frameInfo><imageDataInfo>"
            f"<resolution><width>{width}</width><height>{height}</height></resolution>"
            f"<colorInfo><bit>{bits}</bit></colorInfo></imageDataInfo></cih>".encode()
        )
        return
    about = {"Record Rate(fps)": 4000, "Shutter Speed(s)": "1/10000", "Total Frame": count, "Save Step": 2}
    about |= {"Image Width": width, "Image Height": height, "Color Bit": bits}
    Path(path).with_suffix(".cih").write_text("".join(f"{key} : {value}\r\n" for key, value in about.items()))


def matlab_73(path, frames, **dataset):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("movie", **(dataset or {"data": frames.transpose(0, 2, 1)}))
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
