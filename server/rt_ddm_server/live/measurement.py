"""The measurement of one sample: its sums, its refits, its recording, and what viewers see of it."""

import logging
import queue
import time
from collections.abc import Callable
from dataclasses import replace

from rt_ddm import InputError, Result
from rt_ddm.data.frames import Metadata
from rt_ddm.data.run_state import Finish, FinishReason, RunState
from rt_ddm.intake.accumulator import Accumulator
from rt_ddm.intake.references import References
from rt_ddm.options.settings import Settings
from rt_ddm.results.refitter import Refitter
from rt_ddm.results.result import ended_as, with_state_of
from rt_ddm.sources import Source
from rt_ddm_dashboards.view import LiveView
from rt_ddm_server.live.acquisition import Acquisition
from rt_ddm_server.live.autosave import Autosave
from rt_ddm_server.live.pacing import paced
from rt_ddm_server.live.plan import Plan
from rt_ddm_server.live.readiness import is_compiling
from rt_ddm_server.live.recorder import Recorder
from rt_ddm_server.log import message_of

REFRESH = 0.5  # s between refits for display,
REFIT_SHARE = 0.15  # unless they would take more than this share of one core
MAX_NOTES = 20  # that the page keeps
FITS_TOO_SLOW = "The fits cannot keep up with stretches this short, so frames may be lost. Use a longer --segment."
NEW_SHAPE = 10  # refused frames in a row
STALL, STALL_INTERVALS = 2.0, 5  # a source has stalled after this many seconds and frame intervals

_log = logging.getLogger(__name__)


class Measurement:
    """One thread runs it and changes it. Any thread may call `view` and `stop`."""

    def __init__(self, plan: Plan, references: References, metadata: Metadata, say: Callable[[str], None]) -> None:
        self.exit_status = 0
        self._plan, self._say = plan, say
        self._accumulator = Accumulator(plan.settings, metadata, references)
        self._refitter = Refitter(plan.settings, stops=plan.stops)
        self._autosave = Autosave(plan.output, plan.label, self.note)
        self._acquisition: Acquisition | None = None
        self._taken = 0  # frames, which a recording skips when it is taken up again
        self._stop_requested = False
        self._fitted = self._accumulator.snapshot()  # behind the latest result
        self._view = LiveView(  # replaced whole, never changed
            result=self._refitter.result(self._fitted),
            source=metadata.name,
            output=plan.output,
            backend=self._accumulator.backend_in_use,
            precision=plan.settings.precision or 0.0,
            stops=plan.stops,
            roi=plan.settings.roi,
            label=plan.label,
        )
        self._recorder = Recorder(plan.record, self.note) if plan.record else None

    def view(self) -> LiveView:
        view, acquisition = self._view, self._acquisition
        if not (view.active and acquisition):
            return replace(view, is_compiling=view.active and is_compiling())
        silent = time.perf_counter() - (acquisition.last_arrival or time.perf_counter())
        interval = view.result.summary()["frame_interval"] or 0
        stalled = silent > max(STALL, STALL_INTERVALS * interval / min(self._plan.speed, 1))
        return replace(
            view,
            is_compiling=is_compiling(),
            preview=view.preview if acquisition.preview is None else acquisition.preview,
            backlog=len(acquisition.ring),
            stalled_for=silent if stalled else 0.0,
            is_busy=stalled
            and (len(acquisition.ring) > 0 or time.perf_counter() - acquisition.last_answer > STALL / 2),
            has_new_shape=acquisition.refused_in_a_row >= NEW_SHAPE,
            trouble=acquisition.source.trouble,
        )

    def stop(self) -> None:
        self._stop_requested = True
        if self._acquisition:
            self._acquisition.halt()

    def set_stops(self, stops: bool) -> None:
        self._refitter.stops = stops
        self._view = replace(self._view, stops=stops)

    def set_precision(self, precision: float) -> None:
        self._refitter.aim_at(precision)
        self._view = replace(self._view, precision=precision)

    @property
    def settings(self) -> Settings:
        return self._refitter.settings

    def correct(self, settings: Settings) -> None:
        """Take another calibration. The sums are in pixels and frames, so none is lost."""
        self._refitter.correct(settings)
        self._accumulator.recalibrate(settings)
        if self._view.active:
            if self._acquisition:
                self._acquisition.request_snapshot()
            return
        refit = self._refitter.result(self._fitted, Finish(FinishReason.REFITTED, self._view.result.summary()["state"]))
        result = with_state_of(self._view.result, refit)
        unsaved = self._autosave.save_last(result)
        self._view = replace(self._view, result=result, output=self._autosave.path, unsaved=unsaved)

    def resume(self) -> None:
        """Make a finished measurement ready for `run` again, with its sums."""
        self._stop_requested, self._acquisition = False, None
        result = self._refitter.result(self._accumulator.snapshot())
        self._view = replace(self._view, result=result, active=True, unsaved="")

    def fail(self, error: Exception) -> None:
        """Report a fault outside `run`. A measurement that was about to run ends with it."""
        self.exit_status = _status_of(error)
        self.note(message_of(error))
        if self._view.active:
            result = ended_as(self._view.result, Finish(FinishReason.FAILURE, message_of(error)))
            self._view = replace(self._view, result=result, active=False, can_resume=False)

    def note(self, message: str) -> None:
        _log.info(message)
        self._view.notes.append(message)
        del self._view.notes[:-MAX_NOTES]
        self._say(message)

    def close(self) -> None:
        if self._recorder:
            self._recorder.close()
        self._accumulator.release()

    def run(self, source: Source, attend: Callable[[], None], publish: Callable[[Result], None]) -> None:
        """Acquire until the run finishes, and save it. `attend` is called often, and `publish` with each Result."""
        frames = paced(source, self._plan.settings, self._plan.speed, skip=self._taken)
        has_stretches = bool(self._plan.settings.segment)
        acquisition = Acquisition(source, frames, self._accumulator, self._recorder, has_stretches=has_stretches)
        self._acquisition = acquisition
        if self._stop_requested:
            acquisition.halt()
        acquisition.start()
        try:
            try:
                result = self._refit_until_done(acquisition, attend, publish)
            finally:
                acquisition.abandon()
            self._taken += acquisition.taken
            if result is None:
                self._fitted = acquisition.final_snapshot()
                result = self._refitter.result(self._fitted, self._finish(acquisition))
        except Exception as error:  # A fault of our own must not cost the user the run either.
            _log.error("The refit failed", exc_info=True)
            acquisition.failure = error
            result = ended_as(self._view.result, self._finish(acquisition))
        state = RunState(result.summary()["state"])
        if state is RunState.FAILED:
            self.exit_status = _status_of(acquisition.failure)
        if not (unsaved := self._autosave.save_last(result)):
            self._say(f"Saved {self._autosave.path}")
        ended = replace(
            self._view,
            result=result,
            output=self._autosave.path,
            unsaved=unsaved,
            active=False,
            can_resume=state in (RunState.CONVERGED, RunState.STOPPED),
        )
        try:
            publish(result)
        finally:
            self._view = ended

    def _refit_until_done(
        self, acquisition: Acquisition, attend: Callable[[], None], publish: Callable[[Result], None]
    ) -> Result | None:
        """Returns the converged result, or None when the frames have ended."""
        next_refit, counted_at, counted = time.perf_counter() + REFRESH, time.perf_counter(), 0
        while True:
            attend()
            if acquisition.has_waited_for_fits and not (
                acquisition.source.can_wait or FITS_TOO_SLOW in self._view.notes
            ):
                self.note(FITS_TOO_SLOW)
            try:
                item = acquisition.snapshots.get(timeout=0.05)
            except queue.Empty:
                if time.perf_counter() > next_refit:
                    acquisition.request_snapshot()
                continue
            if item is None:
                return None
            (snapshot, is_check), started = item, time.perf_counter()
            if started - counted_at > 2 * REFRESH or not counted:
                rate = (acquisition.received - counted) / (started - counted_at)
                self._view = replace(self._view, frames_per_second=rate)
                counted_at, counted = started, acquisition.received
            self._view = replace(self._view, preview=acquisition.preview, backend=self._accumulator.backend_in_use)
            self._fitted = snapshot
            result = self._refitter.check(snapshot) if is_check else self._refitter.result(snapshot)
            if result.summary()["state"] == RunState.CONVERGED:
                return result
            publish(result)
            self._view = replace(self._view, result=result)
            spent = time.perf_counter() - started
            next_refit = started + max(REFRESH, min(spent / REFIT_SHARE, spent + 4 * REFRESH))
            if is_check or self._autosave.is_due:
                self._autosave.save(result)

    def _finish(self, acquisition: Acquisition) -> Finish:
        if failure := acquisition.failure:
            cause = str(failure) if isinstance(failure, InputError) else f"The run failed. {message_of(failure)}"
            self.note(cause)
            return Finish(FinishReason.FAILURE, cause)
        if self._accumulator.is_full:
            return Finish(FinishReason.FRAME_LIMIT, self._accumulator.analyzed)
        return Finish(FinishReason.STOPPED_BY_USER if self._stop_requested else FinishReason.FRAMES_RAN_OUT)


def _status_of(failure: Exception | None) -> int:
    """Return the program's exit status after a failure: 2 for bad input, and 1 for any other."""
    return 2 if isinstance(failure, InputError) else 1
