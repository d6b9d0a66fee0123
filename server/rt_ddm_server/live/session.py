"""A live run and those that follow it: refits, the stop, saving, and what viewers may ask for."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

from rt_ddm import InputError, Result
from rt_ddm.analysis import still_sums
from rt_ddm.correlator.correlator import warm_up
from rt_ddm.inference.lag_weights import warm_up_weights
from rt_ddm.intake.gatherer import Gatherer
from rt_ddm.judge import Judge
from rt_ddm.result import ended_as
from rt_ddm.settings import Settings
from rt_ddm.snapshot import Snapshot
from rt_ddm.sources import Source
from rt_ddm.sources.simulator.source import SimulatedSource
from rt_ddm_dashboards.view import LiveView
from rt_ddm_server.live.acquisition import Acquisition
from rt_ddm_server.live.pacing import paced
from rt_ddm_server.live.recorder import Recorder

REFRESH = 0.5  # s between refits for display,
REFIT_SHARE = 0.15  # unless they would take more than this share of one core
SAVE_INTERVAL = 10.0  # s; the result is saved this often between checks too
STALL, STALL_INTERVALS = 2.0, 5  # a source has stalled after this many seconds and frame intervals


@dataclass(frozen=True)
class Plan:
    open_source: Callable[[], Source]
    settings: Settings
    output: Path
    record: Path | None = None
    speed: float = 1.0
    stops: bool = True


def unused_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-{number}") if number > 1 else path for number in count(1))
    return next(name for name in names if not name.exists())


class Session:
    """Its own thread does every fit and every change. Other threads read `view` and post requests."""

    _view: LiveView  # replaced whole, never changed

    def __init__(
        self, plan: Plan, say: Callable[[str], None], announce: Callable[[dict[str, Any]], None] | None = None
    ) -> None:
        self.exit_status = 0
        self.has_viewers = False
        self._plan, self._say, self._announce = plan, say, announce
        self._requests: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="refit", daemon=True)
        self._acquisition: Acquisition | None = None
        self._recorder: Recorder | None = None
        self._stop_requested = self._restart_requested = False
        self._still = still_sums(plan.settings)
        self._judge = Judge(plan.settings, plan.stops)
        # Nothing may be compiled or loaded once frames are coming.
        self._backend = warm_up(plan.settings.backend)
        warm_up_weights()
        import_module("rt_ddm.dataset")
        with ExitStack() as unless_ready:
            self._source = unless_ready.enter_context(plan.open_source())
            self._begin(plan.output, plan.record)
            unless_ready.pop_all()
        self.truth = self._source.truth() if isinstance(self._source, SimulatedSource) else None

    def start(self) -> None:
        self._thread.start()

    def view(self) -> LiveView:
        view, acquisition = self._view, self._acquisition
        if not (view.active and acquisition):
            return view
        silent = time.monotonic() - (acquisition.last_arrival or time.monotonic())
        interval = view.result.summary()["frame_interval"] or 0
        stalled = silent > max(STALL, STALL_INTERVALS * interval / min(self._plan.speed, 1))
        return replace(view, backlog=len(acquisition.ring), stalled_for=silent if stalled else 0.0)

    def stop(self) -> None:
        self._stop_requested = True
        if self._acquisition:
            self._acquisition.halt()

    def keep_going(self, going: bool) -> None:
        """Go on past convergence, or cease to. A run that has converged or was stopped takes up again."""

        def apply() -> None:
            self._judge.stops = not going
            self._view = replace(self._view, stops=not going)
            if going and not self._view.active and self._view.can_resume:
                self._reopen()

        self._requests.put(apply)

    def set_precision(self, text: str) -> None:
        precision = Settings().with_options(precision=text).precision

        def apply() -> None:
            self._judge.aim_at(precision or 0.0)
            self._view = replace(self._view, precision=precision or 0.0)
            if not self._view.active and self._view.result.summary()["state"] == "converged":
                reached = self._view.result.summary()["convergence"]["reached"]
                if reached > self._view.precision:
                    self._reopen()

        self._requests.put(apply)

    def restart(self) -> None:
        """End this run, save it, and start another under a new name."""
        self._restart_requested = True
        self.stop()
        self._requests.put(lambda: None)

    def close(self) -> None:
        self.stop()
        self._requests.put(None)
        if self._thread.is_alive():
            self._thread.join()
        self._source.close()
        if self._recorder:
            self._recorder.close()

    def _begin(self, output: Path, record: Path | None) -> None:
        if self._recorder:
            self._recorder.close()
        self._judge = Judge(self._judge.settings, self._judge.stops)
        self._gatherer = Gatherer(self._plan.settings, self._source.metadata, self._still)
        self._taken, self._saved_at, self._can_save = 0, 0.0, True
        self._view = LiveView(
            result=self._judge.look(self._gatherer.snapshot()),
            source=self._source.metadata.name,
            output=output,
            backend=self._backend,
            precision=self._judge.settings.precision or 0.0,
            stops=self._judge.stops,
            roi=self._plan.settings.roi,
        )
        self._recorder = Recorder(record, self._note) if record else None

    def _reopen(self, *, afresh: bool = False) -> None:
        try:
            self._source = self._plan.open_source()
        except InputError as error:
            self._note(str(error))
            return
        self._stop_requested, self._acquisition = False, None
        if afresh:
            self._begin(unused_name(self._plan.output), self._plan.record and unused_name(self._plan.record))
        else:
            self._view = replace(self._view, result=self._judge.look(self._gatherer.snapshot()), active=True)

    def _serve(self) -> None:
        while True:
            if self._view.active:
                self._acquire()
            elif (request := self._requests.get()) is None:
                return
            else:
                request()
            if self._restart_requested:
                self._restart_requested = False
                self._reopen(afresh=True)

    def _acquire(self) -> None:
        frames = paced(self._source, self._plan.settings, self._plan.speed, skip=self._taken)
        acquisition = self._acquisition = Acquisition(self._source, frames, self._gatherer, self._recorder)
        if self._stop_requested:
            acquisition.halt()
        acquisition.start()
        try:
            try:
                result = self._refit_until_done(acquisition)
            finally:
                acquisition.abandon()
            self._taken += acquisition.taken
            result = result or self._judge.look(acquisition.final_snapshot(), *self._ending(acquisition))
        except Exception as error:  # A fault of our own must not cost the user the run either.
            acquisition.failure = error
            result = ended_as(self._view.result, *self._ending(acquisition))
        state = result.summary()["state"]
        if state == "failed":
            self.exit_status = 2 if isinstance(acquisition.failure, InputError) else 1
        if self._save(result, final=True):
            self._say(f"Saved {self._view.output}")
        self._publish(result)
        self._view = replace(self._view, active=False, can_resume=state in ("converged", "stopped"))

    def _refit_until_done(self, acquisition: Acquisition) -> Result | None:
        """Returns the converged result, or None when the frames have ended."""
        next_refit, counted = time.monotonic() + REFRESH, (time.monotonic(), 0)
        while True:
            self._attend()
            try:
                item = acquisition.snapshots.get(timeout=0.05)
            except queue.Empty:
                if time.monotonic() > next_refit:
                    acquisition.request_snapshot()
                continue
            if item is None:
                return None
            started = time.monotonic()
            if started - counted[0] > 2 * REFRESH or not counted[1]:
                rate = (acquisition.received - counted[1]) / (started - counted[0])
                self._view, counted = (
                    replace(self._view, frames_per_second=rate),
                    (started, acquisition.received),
                )
            self._view = replace(self._view, preview=acquisition.preview)
            result = self._refit(*item)
            if result.summary()["state"] == "converged":
                return result
            self._publish(result)
            spent = time.monotonic() - started
            next_refit = started + max(REFRESH, min(spent / REFIT_SHARE, spent + 4 * REFRESH))
            if item[1] or time.monotonic() - self._saved_at > SAVE_INTERVAL:
                self._save(result)

    def _refit(self, snapshot: Snapshot, is_check: bool) -> Result:
        return self._judge.check(snapshot) if is_check else self._judge.look(snapshot)

    def _attend(self) -> None:
        """To requests, and to what the source has to say."""
        while self._source.notes:
            self._note(self._source.notes.pop(0))
        for _ in range(self._requests.qsize()):
            if request := self._requests.get():
                request()
            else:
                self._requests.put(None)  # The wish to close waits until the run has ended.

    def _ending(self, acquisition: Acquisition) -> tuple[str, str]:
        if failure := acquisition.failure:
            cause = str(failure) if isinstance(failure, InputError) else f"The run failed: {failure!r}."
            self._note(cause)
            return "failed", cause
        if self._gatherer.is_full:
            return "ended", f"The limit of {self._gatherer.analyzed} frames was reached."
        return ("stopped", "Stopped by the user.") if self._stop_requested else ("ended", "The frames ran out.")

    def _publish(self, result: Result) -> None:
        if self.has_viewers:
            _ = result.dataset  # The Gaussian process is fitted here, and not on the web server's thread.
        self._view = replace(self._view, result=result)
        if self._announce:
            self._announce(result.summary())

    def _save(self, result: Result, *, final: bool = False) -> bool:
        self._saved_at = time.monotonic()
        try:
            result.save(self._view.output)
        except Exception as error:  # HDF5 reports a full disk in several ways.
            if self._can_save or final:
                self._note(f"The result cannot be saved to {self._view.output}: {error} Free some disk space.")
            self._can_save, self.exit_status = False, 1 if final else self.exit_status
            return False
        self._can_save = True
        return True

    def _note(self, message: str) -> None:
        self._view.notes.append(message)
        self._say(message)
