"""The groups of options that commands share. Values stay text here: the library parses them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)


def group(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            option(command)
        return command

    return decorate


def text(name: str, example: str, explanation: str) -> Callable[[Any], Any]:
    return click.option(name, metavar=example, help=explanation)


def flag(name: str, explanation: str, *aliases: str) -> Callable[[Any], Any]:
    return click.option(name, *aliases, is_flag=True, help=explanation)


calibration = group(
    text("--pixel-size", "UM", "Pixel size in the sample: 0.35 or 97nm."),
    text("--fps", "RATE", "Frames per second. A camera is set to it."),
    text("--frame-interval", "TIME", "Time between frames: 0.5 or 43ms."),
    text("--exposure", "TIME", "Exposure, to correct for blur: 10ms. A camera is set to it."),
)
fitting = group(
    text("--method", "NAME", "weighted (default), or the paper's ddm-uq."),
    text("--amplitude", "NAME", "Where ddm-uq takes A from: power (default) or plateau."),
    text("--q-min", "Q", "Lowest wave number to use, in 1/um."),
    text("--q-max", "Q", "Highest wave number to use. A low one saves time."),
    text("--noise-variance", "VALUE", "Variance of one pixel's noise, or a recording of a still sample."),
    click.option("--remove-drift", is_flag=True, default=None, help="Report the MSD without steady drift."),
    text("--temperature", "T", "25C or 298K."),
    text("--viscosity", "MPAS", "In mPa s, or water. Gives the radius."),
    text("--radius", "UM", "Particle radius. Gives the viscosity and the moduli."),
    text("--model", "NAME", "exponential, stretched, cumulants, double-exponential or schulz."),
)
stopping = group(
    text("--precision", "SHARE", "95% half-width to stop at: 5% or 0.05. Live runs default to 5%."),
    text("--stop-on", "NAME", "msd (default), diffusion, radius, viscosity or speed."),
    text("--watch-until", "TIME", "Longest lag that must converge: 2s."),
    text("--max-frames", "N", "End after this many frames."),
)
correlating = group(
    text("--roi", "X,Y,W,H", "Analyse this region only."),
    text("--bin", "N", "Average N x N pixels."),
    text("--window", "NAME", "tukey (default) or none."),
    text("--backend", "NAME", "auto (default), cpu or cuda."),
)
analysis = group(calibration, stopping, fitting, correlating)
axes = group(
    *(
        click.option(f"--{axis}", type=int, metavar="N", help=f"Which {what} of a file, counted from 0.")
        for axis, what in (("channel", "channel"), ("position", "position"), ("z", "z plane"))
    )
)
sources = group(
    axes,
    flag("--follow", "Take frames from a folder as they are saved."),
    text("--socket", "KIND", "For a ZeroMQ source: sub (default), pull or rep."),
    flag("--bind", "Listen on the ZeroMQ source's address instead of connecting."),
    click.option("--cti", metavar="FILE", multiple=True, help="The camera's GenTL producer."),
    click.option("--set", "nodes", metavar="NODE=VALUE", multiple=True, help="Any camera setting. Repeatable."),
    text("--camera-roi", "X,Y,W,H", "Region that the camera reads out."),
)
speed = text("--speed", "FACTOR", "Replay a recording this many times faster, or at max.")
as_json = flag("--json", "Print only the summary on standard output, as JSON.", "as_json")
overwrite = flag("--overwrite", "Replace files that exist.")
light = flag("--light", "A light page instead of a dark one.")
decimal_comma = flag("--decimal-comma", "Write CSV with semicolons and decimal commas.")
results = group(click.option("--output", type=PATH, help="Result file, ending in .nc."), overwrite, as_json)
running = group(
    speed,
    flag("--no-stop", "Say when the run has converged, and go on."),
    click.option("--record", type=PATH, help="Also save the raw frames to this .tif."),
    text("--announce", "ADDRESS", "Publish each summary on this ZeroMQ address."),
    flag("--no-dashboard", "No page. With --port, the HTTP routes stay."),
    flag("--no-browser", "Do not open the page."),
    click.option("--host", default="127.0.0.1", help="Address to serve on. Any other than loopback needs a token."),
    click.option("--port", type=click.IntRange(0, 65535), metavar="N", help="Default: 5006, or any free one."),
)
