"""AVI, MP4, MOV and whatever else FFmpeg decodes."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import av
import numpy as np

from rt_ddm.data.arrays import Pixels
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.sources.base import Source

LOSSLESS = {
    "rawvideo",
    "ffv1",
    "ffvhuff",
    "huffyuv",
    "png",
    "apng",
    "tiff",
    "bmp",
    "qtrle",
    "utvideo",
    "magicyuv",
}


class VideoSource(Source):
    """A container's times follow from its nominal rate, so they number the frames and prove nothing."""

    is_recording = True

    def __init__(self, path: Path, resources: ExitStack) -> None:
        super().__init__()
        # Files only: a playlist that is named like a video must not reach the network.
        opened = av.open(str(path.absolute()), options={"protocol_whitelist": "file"})
        self._container = resources.enter_context(opened)
        if not self._container.streams.video:
            raise InputError(f"{path} holds no video. Check that it is the right file.")
        self._stream = self._container.streams.video[0]
        self._rate = self._stream.guessed_rate or self._stream.average_rate
        codec = self._stream.codec_context.name
        self.metadata = Metadata(
            path.name,
            frame_interval=float(1 / self._rate) if self._rate else None,
            frame_count=self._stream.frames or None,
            lossy_codec="" if codec in LOSSLESS else codec,
        )
        self._resources = resources.pop_all()

    def frames(self) -> Iterator[Frame]:
        packets, origin = 0, None
        try:
            for packet in self._container.demux(self._stream):
                packets += packet.size > 0
                try:
                    images = [] if packet.is_corrupt else packet.decode()
                except av.InvalidDataError as error:
                    self._skip_unreadable(str(error))
                    continue
                for image in images:
                    assert isinstance(image, av.VideoFrame)
                    number = None
                    if image.pts is not None and image.time_base and self._rate:
                        origin = image.pts if origin is None else origin
                        number = round((image.pts - origin) * image.time_base * self._rate)
                        packets = max(packets, number + 1)
                    yield Frame(_pixels(image), number)
        except av.FFmpegError:
            self.metadata = replace(self.metadata, truncation=f"The video is damaged after {packets} frames.")
        if packets < (promised := self.metadata.frame_count or 0):
            self.metadata = replace(self.metadata, truncation=f"Of {promised} frames promised, {packets} exist.")


def _pixels(image: av.VideoFrame) -> Pixels:
    layout = image.format
    bits = layout.components[0].bits
    if layout.is_rgb or layout.has_palette:
        return image.to_ndarray(format="rgb48le" if bits > 8 else "rgb24")
    if not (layout.is_planar or layout.name.startswith("gray")) or bits > 16:
        return image.to_ndarray(format="gray16le" if bits > 8 else "gray")
    # The luma plane as stored. Converting it would stretch its range and round it again.
    dtype = np.dtype("u1" if bits <= 8 else ">u2" if layout.is_big_endian else "<u2")
    plane: Any = image.planes[0]
    return np.frombuffer(plane, dtype).reshape(-1, plane.line_size // dtype.itemsize)[: image.height, : image.width]
