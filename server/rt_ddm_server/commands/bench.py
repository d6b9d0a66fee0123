"""`rt-ddm bench`."""

import re
import time
from dataclasses import replace
from typing import Any

import numpy as np

from rt_ddm import InputError
from rt_ddm.correlator.backend_choice import choose_backend, warm_up
from rt_ddm.data.frames import MAX_SIDE, Frame, Metadata
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.intake.screening.torn_frames import warm_up_torn_frames
from rt_ddm.intake.tile_tracker import warm_up_tracker
from rt_ddm.options.settings import Settings
from rt_ddm_server import terminal
from rt_ddm_server.commands import gpu_check
from rt_ddm_server.commands.arguments import settings_of

HEADROOM = 0.5  # of the measured rate; the camera's driver, the refits and the page need the rest


def run(size: str, seconds: float, as_json: bool, check_gpu: bool, **arguments: Any) -> int:
    match = re.fullmatch(r"(\d+)(?:\s*[x,]\s*(\d+))?", size.strip().lower())
    if not match or max(int(side or 0) for side in match.groups()) > 2 * MAX_SIDE:
        raise InputError(f"--size is {size!r}. Write it like 512 or 640x480.")
    width, height, settings = int(match[1]), int(match[2] or match[1]), settings_of(arguments)

    def rate_on(backend: str) -> float:
        return _frame_rate((height, width), replace(settings, backend=backend), seconds)

    if check_gpu:
        report = {"width": width, "height": height} | gpu_check.check_gpu((height, width), rate_on)
        if as_json:
            terminal.print_json(report)
        else:
            print(f"Frames of {width} x {height} px", *gpu_check.lines_of(report), sep="\n")
        return 1 if report["fault"] else 0

    backend, rate = choose_backend(settings.backend)[1], rate_on(settings.backend)
    if as_json:
        terminal.print_json({"width": width, "height": height, "backend": backend, "frames_per_second": rate})
    else:
        print(f"{width} x {height} px of uint16: {rate:.0f} frames per second on {backend}.")
        print(f"For a live run, plan on up to {HEADROOM * rate:.0f}. For more, use --roi, --bin or --q-max.")
    return 0


def _frame_rate(shape: tuple[int, int], settings: Settings, seconds: float) -> float:
    warm_up(settings.backend)
    warm_up_torn_frames()
    warm_up_tracker()
    frames = np.random.default_rng(0).integers(0, 4000, (3, *shape), np.uint16)
    accumulator = Accumulator(settings, Metadata())
    accumulator.add(Frame(frames[-1]))
    start, count = time.perf_counter(), 0
    while time.perf_counter() - start < seconds:
        accumulator.add(Frame(frames[count % len(frames)]))
        count += 1
    accumulator.snapshot()
    return count / (time.perf_counter() - start)
