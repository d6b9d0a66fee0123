"""A microscope of devices written in Python, for a real pymmcore-plus core. It shows the simulated plate in real time.

Like most of Micro-Manager's cameras, this one ignores the rate that it is asked for. The environment sets its faults:
    DEVICES_LOG        a file that gets a line, with its time, for each move, each sequence and each turn of the shutter
    DEVICES_STUCK_AT   the column of the plate that the stage fails to move to
    DEVICES_SHORT_AT   the column that it stops short of, without a word
    DEVICES_DARK_AT    the column in which the camera fails after 30 frames
"""

import os
import time
from functools import cache
from itertools import cycle, islice
from pathlib import Path
from threading import Event

import numpy as np
from pymmcore_plus.experimental.unicore import CameraDevice, ShutterDevice, XYStageDevice

from rt_ddm.data.places import Place
from rt_ddm.sources import SourceOptions
from rt_ddm.sources.simulator.plate import PITCH, SimulatedPlate

INTERVAL = 0.01  # s
FILM = 2000  # frames of each column, which are played to and fro
MOVE = 0.1  # s
LIMITS = {"LowerLimX(mm)": -5.0, "UpperLimX(mm)": 60.0, "LowerLimY(mm)": -70.0, "UpperLimY(mm)": 5.0}
_place = [0.0, 0.0]


def configuration(folder, *, camera=True):
    """Write a configuration of these devices, and return its path."""
    roles = {"XYStage": "Stage", "Shutter": "Shutter"} | ({"Camera": "Camera"} if camera else {})
    lines = [f"#py pyDevice,{name},rigs.python_devices,{name}" for name in roles.values()]
    lines += ["Property,Core,Initialize,1", *(f"#py Property,Core,{role},{name}" for role, name in roles.items())]
    path = Path(folder, "python.cfg" if camera else "stage.cfg")
    path.write_text("\n".join(lines))
    return path


def logged(path="devices.log"):
    """Return each line of the log as its time and its words."""
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return [(float(line.split()[0]), line.partition(" ")[2]) for line in lines]


def _log(words):
    with Path(os.environ.get("DEVICES_LOG", "devices.log")).open("a") as file:
        file.write(f"{time.time()} {words}\n")


def _is_at(fault, x):
    return os.environ.get(fault) == str(round(x / PITCH) + 1)


@cache
def _film_of(column):
    """Draw it beforehand. A camera that draws as it goes would fall behind its own clock."""
    plate = SimulatedPlate("plate", SourceOptions(frame_interval=INTERVAL))
    plate.stage.move_to(Place(column * PITCH, 0), Event())
    film = [frame.pixels for frame in islice(plate.frames(), FILM)]
    return film + film[-2:0:-1]


class Stage(XYStageDevice):
    def __init__(self):
        super().__init__()
        self._arrival = 0.0
        _place[:] = 0.0, 0.0
        for name, value in LIMITS.items():
            self.register_property(name, default_value=value)

    def set_position_um(self, x, y):
        _log(f"move {x:.0f} {y:.0f}")
        if _is_at("DEVICES_STUCK_AT", x):
            raise RuntimeError("the motor has stalled")
        _place[:] = x - 4000 * _is_at("DEVICES_SHORT_AT", x), y
        _film_of(round(x / PITCH))
        self._arrival = time.perf_counter() + MOVE
        _log("on the way")

    def get_position_um(self):
        return tuple(_place)

    def busy(self):
        return time.perf_counter() < self._arrival

    def stop(self):
        _log("stage stopped")

    def home(self):
        raise AssertionError("Nothing may home the stage.")

    set_origin_x = set_origin_y = home


class Shutter(ShutterDevice):
    _is_open = False

    def get_open(self):
        return self._is_open

    def set_open(self, is_open):
        _log(f"shutter {'open' if is_open else 'closed'}")
        self._is_open = is_open


class Camera(CameraDevice):
    _exposure = 1.0  # ms

    def get_exposure(self):
        return self._exposure

    def set_exposure(self, exposure):
        self._exposure = min(max(exposure, 0.5), 1.0)  # The film was drawn at 1 ms.

    def shape(self):
        return 128, 128

    def dtype(self):
        return np.uint16

    def start_sequence(self, count, get_buffer):
        film = _film_of(round(_place[0] / PITCH))
        fails = _is_at("DEVICES_DARK_AT", _place[0])
        _log("sequence")
        start = time.perf_counter()
        try:
            for number, pixels in enumerate(islice(cycle(film), 30 if fails else None), 1):
                time.sleep(max(start + number * INTERVAL - time.perf_counter(), 0))
                get_buffer(self.shape(), self.dtype())[:] = pixels
                yield {}
        finally:
            _log("sequence ended")
