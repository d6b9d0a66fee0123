"""`rt-ddm bench`."""

import re
from dataclasses import replace
from typing import Any

from rt_ddm import InputError
from rt_ddm.correlator.backend_choice import choose_backend
from rt_ddm.data.frames import MAX_SIDE
from rt_ddm.live.throughput import HEADROOM, frames_per_second
from rt_ddm_server import terminal
from rt_ddm_server.commands import gpu_check
from rt_ddm_server.commands.arguments import settings_of


def run(size: str, seconds: float, as_json: bool, check_gpu: bool, **arguments: Any) -> int:
    match = re.fullmatch(r"(\d+)(?:\s*[x,]\s*(\d+))?", size.strip().lower())
    if not match or max(int(side or 0) for side in match.groups()) > 2 * MAX_SIDE:
        raise InputError(f"--size is {size!r}. Write it like 512 or 640x480.")
    width, height, settings = int(match[1]), int(match[2] or match[1]), settings_of(arguments)

    def rate_on(backend: str) -> float:
        return frames_per_second((height, width), replace(settings, backend=backend), seconds)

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
