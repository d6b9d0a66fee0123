"""The two ways in from Python: `Analyzer` for your own loop, and `analyze` for everything else."""

import json
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from rt_ddm import storage
from rt_ddm.errors import InputError
from rt_ddm.frames import Frame, Metadata
from rt_ddm.intake.gatherer import Gatherer, known_noise_floor
from rt_ddm.judge import Judge
from rt_ddm.result import Result
from rt_ddm.settings import Settings
from rt_ddm.snapshot import BlockSums
from rt_ddm.sources import AXIS_OPTIONS, Source, SourceOptions, open_source
from rt_ddm.sources.arrays import ArraySource

RESULT_SUFFIX = ".nc"


class RefusedFrame(InputError):
    """A frame in mid-run was unusable. `result` holds what the frames before it gave."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args  # A Result cannot cross to another process.


class Analyzer:
    """Takes frames one at a time. Options carry the names of the command line's; `precision` is 5%.

    Bad input raises `InputError`, a `ValueError`, and leaves the Analyzer as it was.
    """

    def __init__(self, **options: Any) -> None:
        settings = Settings().with_options(**options)
        self._gatherer = Gatherer(settings, Metadata(), still_sums(settings))
        self._judge = Judge(settings)

    def push(self, frame: Any, index: int | None = None, timestamp: float | None = None) -> None:
        """Add one image, with its number and its time in s where known. The array may be reused afterwards."""
        if not self._gatherer.is_full and self._gatherer.add(Frame(frame, index, timestamp)):
            self._judge.check(self._gatherer.snapshot())

    @property
    def converged(self) -> bool:
        """Whether the stop rule has been met."""
        return self._judge.converged_at is not None

    def estimate(self) -> Result:
        """The result of all frames so far. Asking never changes a later one."""
        ended = self._gatherer.is_full and not self.converged
        return self._judge.look(self._gatherer.snapshot(), "ended" if ended else "running")


def analyze(frames: str | os.PathLike[str] | Iterable[Any], **options: Any) -> Result:
    """Analyse a path, a (T, H, W) array or any iterable of images. A saved result is fitted afresh.

    With `precision`, it returns as soon as that is reached. Otherwise it takes every frame.
    """
    choice = SourceOptions(**{name: options.pop(name) for name in AXIS_OPTIONS if name in options})
    if isinstance(frames, str | os.PathLike) and Path(frames).suffix.lower() == RESULT_SUFFIX:
        return reanalyze(Path(frames), **options)
    settings = Settings().with_options(**options)
    with open_source(frames, choice) if isinstance(frames, str | os.PathLike) else ArraySource(frames) as source:
        return analyze_source(source, settings)


def analyze_source(source: Source, settings: Settings, go_on: Callable[[], bool] = lambda: True) -> Result:
    """`go_on` is asked at every frame, and may stop the run."""
    gatherer, judge = Gatherer(settings, source.metadata, still_sums(settings)), Judge(settings)
    state, cause = "ended", "The frames ran out."
    for frame in source.frames():
        if not go_on():
            state, cause = "stopped", "Stopped by the user."
            break
        if frame is None:
            continue
        gatherer.metadata = source.metadata
        try:
            due = gatherer.add(frame)
        except InputError as error:
            if not gatherer.analyzed:
                raise
            raise RefusedFrame(str(error), judge.look(gatherer.snapshot(), "failed", str(error))) from error
        if due and settings.precision:
            result = judge.check(gatherer.snapshot())
            if judge.converged_at:
                return result
        if gatherer.is_full:
            cause = f"The limit of {settings.max_frames} frames was reached."
            break
    gatherer.metadata = source.metadata
    log = gatherer.log
    if state == "ended" and (count := log.analyzed + log.bad + log.duplicates) < 2:
        held = "a single image" if count else "no frames"
        raise InputError(f"{source.metadata.name or 'The input'} holds {held}. DDM needs a time series.")
    return judge.look(gatherer.snapshot(), state, cause)


def reanalyze(path: Path, **options: Any) -> Result:
    """Fit a saved run's block sums with its own settings, changed by `options`."""
    dataset, summary, snapshot = storage.read(path)
    stored = Settings().with_options(**json.loads(dataset.attrs["settings"]))
    if options.get("method") == "weighted":
        stored = replace(stored, amplitude="power")
    settings = stored.with_options(**options)
    if snapshot is None:
        raise InputError(f"{path} came from a structure function, and has no sums. Analyse those arrays again.")
    for name in ("roi", "bin", "window", "max_frames"):
        if getattr(settings, name) != getattr(stored, name):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} acts on frames, and {path} holds only their sums. Analyse the recording.")
    if snapshot.sums and settings.noise_variance != stored.noise_variance:
        floor = known_noise_floor(settings, snapshot.sums.geometry, still_sums(settings))
        snapshot = replace(snapshot, noise_floor=floor)
    if settings.frame_interval != stored.frame_interval:  # A correction afterwards outranks the timestamps.
        snapshot = replace(snapshot, log=replace(snapshot.log, measured_interval=None))
    return Judge(settings).look(snapshot, "ended", f"Fitted afresh from a run in the state {summary['state']}.")


def still_sums(settings: Settings) -> BlockSums | None:
    """The sums of the still recording that `noise_variance` names, if it names one."""
    if not isinstance(settings.noise_variance, str):
        return None
    with open_source(settings.noise_variance, SourceOptions()) as source:
        gatherer = Gatherer(replace(settings, q_max=None), source.metadata)
        for frame in source.frames():
            if frame is not None:
                gatherer.add(frame)
    sums = gatherer.snapshot().sums
    if sums is None or not sums.lags.size:
        raise InputError(f"{settings.noise_variance} has no two usable frames. Record 50 or more of a still sample.")
    return sums
