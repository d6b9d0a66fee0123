"""Draws a study's frames once, keeps their sums, and refits those.

Drawing takes nearly all of a study's time. Where `RT_DDM_SAVED_SUMS` names a folder, each run's Snapshots are kept
there, so that a change to the fit is judged in a fraction of it. Empty the folder after a change to the simulator or
the correlator. It takes some 5 MB for each run that stops by the rule.
"""

import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import rt_ddm
from rt_ddm.data.frames import Frame, Metadata
from rt_ddm.data.run_state import Finish, FinishReason
from rt_ddm.data.snapshot import Snapshot
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.options.settings import Settings
from rt_ddm.results.refitter import Refitter

Movie = Callable[[], Iterable[Any]]
Moment = tuple[Snapshot, Finish | None]  # a check of the stop rule, or with a Finish the end of the run

OPTIONS_OF_THE_SUMS = ("max_frames", "segment", "tiles", "window", "roi", "bin", "q_max", "fits_beat")


def analyze(label: str, movie: Movie, *, spare_checks: int = 1, **options: Any) -> rt_ddm.Result:
    """Return what `rt_ddm.analyze(movie(), **options)` does, from the sums saved under `label` where they suffice.

    `spare_checks` are drawn beyond the stop, for a later method that stops later.
    """
    folder = os.environ.get("RT_DDM_SAVED_SUMS")
    if not folder:
        return rt_ddm.analyze(movie(), **options)
    settings = Settings().with_options(**options)
    has_checks = bool(settings.precision or settings.segment)
    given = [
        f"{name}={value}"
        for name in OPTIONS_OF_THE_SUMS
        if (value := getattr(settings, name)) != getattr(Settings(), name)
    ]
    path = Path(folder) / "_".join([label, *given, "checks" if has_checks else "end"])
    if path.exists() and (result := _replay(pickle.loads(path.read_bytes()), settings)):
        return result

    moments = _draw(movie, settings, has_checks)
    kept: list[Moment] = []
    result = _replay(_keeping(moments, kept), settings)
    kept.extend(islice(moments, spare_checks))
    unfinished = path.with_name(f"{path.name}.{os.getpid()}")
    unfinished.write_bytes(pickle.dumps(kept))
    unfinished.replace(path)
    assert result
    return result


def _draw(movie: Movie, settings: Settings, has_checks: bool) -> Iterator[Moment]:
    accumulator = Accumulator(settings, Metadata())
    finish = Finish(FinishReason.FRAMES_RAN_OUT)
    for image in movie():
        if accumulator.add(Frame(image)) and has_checks:
            yield accumulator.snapshot(with_two_time=False), None
        if accumulator.is_full:
            finish = Finish(FinishReason.FRAME_LIMIT, accumulator.analyzed)
            break
    yield accumulator.snapshot(with_two_time=False), finish


def _keeping(moments: Iterator[Moment], kept: list[Moment]) -> Iterator[Moment]:
    for moment in moments:
        kept.append(moment)
        yield moment


def _replay(moments: Iterable[Moment], settings: Settings) -> rt_ddm.Result | None:
    """Return the result at the stop or the end, or None if the saved checks end before either."""
    refitter = Refitter(settings)
    for snapshot, finish in moments:
        if finish:
            return refitter.result(snapshot, finish)
        if refitter.needs_check(snapshot.log.analyzed):
            result = refitter.check(snapshot)
            if refitter.has_converged:
                return result
    return None
