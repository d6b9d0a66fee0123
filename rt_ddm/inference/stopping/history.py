"""The stop rule's memory. A run has converged once the rule is met at two checks in a row.

A check that the last one's forecast rules out is skipped. That goes by the count of frames, so a replay skips alike.
"""

from dataclasses import dataclass, replace

from rt_ddm.inference.stopping.stop_rule import Verdict

CHECKS_IN_A_ROW = 2
# Whatever the forecast, the next check comes before the run has grown by this factor or by this many frames, since the
# sample may change.
MAX_GROWTH, MAX_SKIPPED_FRAMES = 3.0, 1000
GROWTH_WITHOUT_FORECAST = 1.5  # from the second such check in a row, since one may be a fluke


@dataclass(frozen=True)
class CheckHistory:
    precision: tuple[tuple[int, float], ...] = ()  # (frames, relative half-width) at each check that was fitted
    streak: int = 0  # the latest checks in a row that met the rule
    converged_at: int | None = None  # frames
    skip_until: float = 0.0  # frames
    had_forecast: bool = True

    def counts(self, frames: int) -> bool:
        """Whether a check at this many frames can bring convergence nearer."""
        return self.converged_at is None and frames >= self.skip_until

    def after(self, verdict: Verdict, frames: int) -> "CheckHistory":
        precision = self.precision if verdict.reached is None else (*self.precision, (frames, verdict.reached))
        if not self.counts(frames):
            return replace(self, precision=precision)
        streak = self.streak + 1 if verdict.met else 0
        earliest, has_forecast = verdict.earliest or 0.0, verdict.met or verdict.earliest is not None
        if not (has_forecast or self.had_forecast):
            earliest = GROWTH_WITHOUT_FORECAST * frames
        skip_until = min(earliest, MAX_GROWTH * frames, frames + MAX_SKIPPED_FRAMES)
        return CheckHistory(precision, streak, frames if streak >= CHECKS_IN_A_ROW else None, skip_until, has_forecast)
