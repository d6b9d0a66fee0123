"""GenICam cameras (USB3 Vision, GigE Vision, CoaXPress), through harvesters and the vendor's producer."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.errors import InputError
from rt_ddm.sources.base import HEARTBEAT, Source, SourceOptions, import_extra
from rt_ddm.sources.cameras.nodes import EXPOSURE, Nodes
from rt_ddm.sources.cameras.pixel_formats import check_format, unpack

BUFFER_BYTES = 64 << 20  # of the producer's pool, which bridges the moments when Python is busy
MIN_BUFFERS, MAX_BUFFERS = 4, 128
PATH_VARIABLE = "GENICAM_GENTL64_PATH"


def find_producers(named: Sequence[str] = ()) -> list[Path]:
    for name in named:
        if not Path(name).is_file():
            raise InputError(f"There is no producer {name}. Give the .cti file from the camera's software.")
    folders = [Path(name) for name in os.environ.get(PATH_VARIABLE, "").split(os.pathsep) if name]
    return [Path(name) for name in named] or sorted({file for folder in folders for file in folder.glob("*.cti")})


def list_cameras(producers: list[Path]) -> list[dict[str, str]]:
    with ExitStack() as resources:
        return [_identity(device) for device in _harvester(producers, resources).device_info_list]


class GenicamSource(Source):
    can_wait = False

    def __init__(self, serial: str, options: SourceOptions) -> None:
        super().__init__()
        with ExitStack() as resources:
            self._camera, name = _open_camera(serial, find_producers(options.cti), resources)
            self._nodes = Nodes(self._camera.remote_device.node_map)
            self.notes += self._nodes.apply(options)
            if layout := self._nodes.get("PixelFormat"):
                check_format(layout)
                unpack(np.frombuffer(bytes(64), np.uint8), layout, 2, 2)  # compiles its loop before the start
            exposure = self._nodes.get(*EXPOSURE)
            # The camera's own rate setting is no promise: a long exposure overrules it without a word.
            self.metadata = Metadata(name, exposure=exposure / 1e6 if exposure else None)
            wanted = np.clip(BUFFER_BYTES // (self._nodes.get("PayloadSize") or BUFFER_BYTES), MIN_BUFFERS, MAX_BUFFERS)
            self._camera.num_buffers = max(int(wanted), self._camera.min_num_buffers)
            # A wait inside the producer would hold the GIL, so we poll and sleep instead.
            self._camera.timeout_period_on_update_event_data_call = 0
            self._resources = resources.pop_all()

    def frames(self) -> Iterator[Frame | None]:
        from harvesters.util.pfnc import dict_by_ints

        self._camera.start()
        tick: float | None = None
        origin, quiet_since = 0, time.perf_counter()
        while True:
            # An incomplete buffer is requeued by harvesters and gives None. The frame ids show the gap.
            buffer = self._camera.try_fetch(timeout=1e-4, is_raw=True)
            now = time.perf_counter()
            if buffer is None:
                time.sleep(1e-3)
                if now - quiet_since > HEARTBEAT:
                    quiet_since = now
                    yield None
                continue
            try:
                ticks = _info(buffer, "timestamp_ns") or _info(buffer, "timestamp") or 0
                if tick is None:
                    tick, origin = self._tick(buffer), ticks
                data = np.frombuffer(buffer.raw_buffer, np.uint8)[_info(buffer, "image_offset") or 0 :]
                layout = dict_by_ints.get(buffer.pixel_format, hex(buffer.pixel_format))
                pixels = unpack(data, layout, buffer.width, buffer.height, _info(buffer, "padding_x") or 0)
                yield Frame(pixels, _info(buffer, "frame_id"), (ticks - origin) * tick if tick else now)
            finally:
                with suppress(Exception):  # The camera may be gone, which the next fetch reports.
                    buffer.parent.queue_buffer(buffer)

    def _tick(self, buffer: Any) -> float:
        """Seconds per unit of the camera's clock, or 0 where it has none."""
        if _info(buffer, "timestamp_ns") is not None and (buffer.timestamp_ns or not _info(buffer, "timestamp")):
            return 1e-9
        frequency = _info(buffer.parent.parent, "timestamp_frequency") or self._nodes.get("GevTimestampTickFrequency")
        if not frequency:
            self.notes.append("The camera gives no timestamps, so the computer's clock times the frames.")
        return 1 / frequency if frequency else 0.0


def _info(module: Any, name: str) -> Any:
    """Producers need not supply every item, and raise for those they lack."""
    try:
        return getattr(module, name)
    except Exception:
        return None


def _identity(device: Any) -> dict[str, str]:
    return {key: str(_info(device, key) or "") for key in ("serial_number", "vendor", "model")}


def _harvester(producers: list[Path], resources: ExitStack) -> Any:
    core = import_extra("harvesters.core", "camera", "A GenICam camera")
    if not producers:
        raise InputError(
            f"No GenTL producer was found through {PATH_VARIABLE}. Install the camera's software, or give its "
            ".cti file with --cti."
        )
    harvester = core.Harvester()
    resources.callback(harvester.reset)
    for producer in producers:
        harvester.add_file(str(producer))
    try:
        harvester.update()
    except Exception as error:
        raise InputError(f"A GenTL producer failed to load ({error}). Choose the camera's own with --cti.") from error
    return harvester


def _open_camera(serial: str, producers: list[Path], resources: ExitStack) -> tuple[Any, str]:
    harvester = _harvester(producers, resources)
    cameras = [_identity(device) for device in harvester.device_info_list]
    matching = [i for i, camera in enumerate(cameras) if serial in ("", camera["serial_number"])]
    if not matching:
        serials = ", ".join(camera["serial_number"] for camera in cameras) or "none"
        raise InputError(
            f"No camera {f'with the serial {serial} ' if serial else ''}was found (serials: {serials}). "
            "Check its cable and --cti, and close other camera software."
        )
    handler = signal.getsignal(signal.SIGINT)
    try:
        camera = harvester.create(matching[0])
    except Exception as error:
        raise InputError(f"The camera cannot be opened ({error}). Close other programs that use it.") from error
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)  # harvesters takes it over, and never gives it back
    resources.callback(camera.destroy)
    resources.callback(camera.stop)
    return camera, "{vendor} {model} {serial_number}".format(**cameras[matching[0]]).strip()
