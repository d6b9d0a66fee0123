"""A microscope of devices written in Python, for a real pymmcore-plus core. It shows the simulated plate in real time.

Like most of Micro-Manager's cameras, this one runs as fast as its exposure allows. The environment sets its faults:
    DEVICES_LOG        a file that gets a line, with its time, for each move, each sequence and each turn of the shutter
    DEVICES_STUCK_AT   the column of the plate that the stage fails to move to
    DEVICES_SHORT_AT   the column that it stops short of, without a word
    DEVICES_DARK_AT    the column in which the camera fails after 30 frames
"""

import os
import time
from pathlib import Path
from threading import Event

import numpy as np
from pymmcore_plus.experimental.unicore import CameraDevice, ShutterDevice, XYStageDevice

from rt_ddm.data.places import Place
from rt_ddm.sources import SourceOptions
from rt_ddm.sources.simulator.plate import PITCH, SimulatedPlate

SHORTEST_INTERVAL = 0.005  # s
MOVE = 0.1  # s
LIMITS = {"LowerLimX(mm)": -5.0, "UpperLimX(mm)": 60.0, "LowerLimY(mm)": -70.0, "UpperLimY(mm)": 5.0}
_plate = SimulatedPlate("plate", SourceOptions())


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


class Stage(XYStageDevice):
    def __init__(self):
        super().__init__()
        self._arrival = 0.0
        _plate.stage.move_to(Place(0, 0), Event())
        for name, value in LIMITS.items():
            self.register_property(name, default_value=value)

    def set_position_um(self, x, y):
        _log(f"move {x:.0f} {y:.0f}")
        if _is_at("DEVICES_STUCK_AT", x):
            raise RuntimeError("the motor has stalled")
        self._arrival = time.perf_counter() + MOVE
        _plate.stage.move_to(Place(x - 4000 * _is_at("DEVICES_SHORT_AT", x), y), Event())

    def get_position_um(self):
        return _plate.stage.place()[:2]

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
        self._exposure = max(exposure, 0.02)

    def shape(self):
        return 128, 128

    def dtype(self):
        return np.uint16

    def start_sequence(self, count, get_buffer):
        interval = max(self._exposure / 1e3, SHORTEST_INTERVAL)
        _plate.set_timing(interval, self._exposure / 1e3)
        _plate.clock.wait(1, Event())  # for other particles and other noise
        fails = _is_at("DEVICES_DARK_AT", _plate.stage.place().x)
        _log("sequence")
        start = time.perf_counter()
        try:
            for frame in _plate.frames():
                if fails and frame.number == 30:
                    return
                time.sleep(max(start + (frame.number + 1) * interval - time.perf_counter(), 0))
                get_buffer(self.shape(), self.dtype())[:] = frame.pixels
                yield {}
        finally:
            _log("sequence ended")
