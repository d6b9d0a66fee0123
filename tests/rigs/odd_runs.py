"""Short, small runs that take each path through the intake, and a way to compare all that they leave."""

from dataclasses import fields, is_dataclass, replace
from functools import cache

import numpy as np

from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.options.settings import Settings
from rt_ddm.sources.simulator.scenarios import SCENARIOS


@cache
def movie(name="beads", size=48, frames=140):
    return np.array(list(replace(SCENARIOS[name], size=size, frames=frames).movie(1)))


def plain(frames, **options):
    return [Frame(pixels) for pixels in frames], options


def faulty():
    frames = movie().copy()
    frames[:, 5, 7] = 4000
    frames[50] = 0
    frames[70] = frames[69]
    frames[120, 10:30] = frames[100, 10:30]
    return plain(frames)


def with_missing_pixels():
    frames = movie()[:60].astype(float)
    frames[:, :6] = np.nan
    frames[np.random.default_rng(0).random(frames.shape) < 1e-3] = np.nan
    return plain(frames)


def in_colour():
    grey = movie(size=96, frames=40) // 8
    planes = [grey, np.random.default_rng(0).integers(0, 9, grey.shape), 0 * grey + 3, 0 * grey + 255]
    return plain(np.stack(planes, axis=3).astype(np.uint8), bin=2)


def in_stretches():
    frames = [Frame(pixels, None, i / 100 + 5 * (i > 100)) for i, pixels in enumerate(movie()) if i % 40 != 23]
    return frames, {"segment": 50, "start": 7}


RUNS = {
    "faulty": faulty,
    "missing": with_missing_pixels,
    "padded": lambda: plain(movie()[np.arange(150) * 5 // 6]),
    "colour": in_colour,
    "stretches": in_stretches,
    "tiles": lambda: plain(movie()[:40], tiles=24, model="oscillating"),
    "shaking": lambda: plain(movie("humming", 96)),
    "flowing": lambda: plain(movie("flowing", 64, 130)),
}


def outcome_of(name, backend, asked_at=()):
    """Return every value in the run's last Snapshot by its path, and the frames at which a check was due."""
    frames, options = RUNS[name]()
    accumulator, due = Accumulator(Settings().with_options(backend=backend, **options), Metadata()), []
    for number, frame in enumerate(frames):
        if accumulator.add(frame):
            due.append(number)
        if number in asked_at:
            accumulator.snapshot()
    values = dict(_values_in(accumulator.snapshot(), ""))
    accumulator.release()
    return values | {"due": due}


def _values_in(thing, path):
    if is_dataclass(thing):
        for field in fields(thing):
            yield from _values_in(getattr(thing, field.name), f"{path}.{field.name}")
    elif isinstance(thing, list):
        for place, item in enumerate(thing):
            yield from _values_in(item, f"{path}[{place}]")
    else:
        yield path, thing
