"""Snapshots in, Results out. It remembers the stop rule's checks, and nothing else."""

from dataclasses import dataclass, replace

from rt_ddm.inference.blas import one_blas_thread
from rt_ddm.inference.estimate import chosen_model, estimate
from rt_ddm.inference.stop import verdict
from rt_ddm.result import Result, assemble
from rt_ddm.settings import LIVE_PRECISION, Settings
from rt_ddm.snapshot import Snapshot
from rt_ddm.summary import Progress

CHECKS_IN_A_ROW = 2


@dataclass
class Judge:
    settings: Settings
    stops: bool = True  # or only advises
    converged_at: int | None = None  # frames
    _streak: int = 0
    _history: tuple[tuple[int, float], ...] = ()

    def __post_init__(self) -> None:
        chosen_model(self.settings)  # refuses a user's function of the wrong form before any frame

    def aim_at(self, precision: float) -> None:
        self.settings = replace(self.settings, precision=precision)
        self.converged_at, self._streak = None, 0

    def check(self, snapshot: Snapshot) -> Result:
        """Apply the stop rule. Only the Snapshots at the check counts may come here."""
        return self._judge(snapshot, "running", counts=True)

    def look(self, snapshot: Snapshot, state: str = "running", cause: str = "") -> Result:
        """A Result that changes nothing. `cause` says why a run has ended."""
        return self._judge(snapshot, state, cause, counts=False)

    @one_blas_thread()
    def _judge(self, snapshot: Snapshot, state: str, cause: str = "", *, counts: bool) -> Result:
        found, frames = estimate(snapshot, self.settings), snapshot.log.analyzed
        target = self.settings.precision or LIVE_PRECISION
        now = verdict(found, frames, target)
        if counts:
            self._streak = self._streak + 1 if now.met else 0
            if now.reached is not None:
                self._history += ((frames, now.reached),)
            if self._streak >= CHECKS_IN_A_ROW and self.converged_at is None:
                self.converged_at = frames
        if state == "running" and self.converged_at and not now.blocked:
            if self.stops:
                state = "converged"
            else:
                cause = f"Converged at frame {self.converged_at}, and going on."
        elif state == "running" and now.met:
            now = replace(now, reason=f"{now.reason}; waiting for the next check to confirm it")
        reason = f"{cause} {now.reason}".strip()
        return assemble(snapshot, found, Progress(state, reason, now, target, self.converged_at, self._history))
