"""A run's earlier checks. It has converged while the last one meets the rule, and the one before foresaw that.

One check alone may be narrow by luck. A check that the last one's forecast rules out is skipped. That goes by the
count of frames, so a replay skips alike.
"""

from dataclasses import dataclass, replace

from rt_ddm.inference.stopping.stop_rule import Verdict

# Whatever the forecast, the next check comes before the run has grown by this factor or by this many frames, since the
# sample may change.
MAX_GROWTH, MAX_SKIPPED_FRAMES = 3.0, 1000
GROWTH_WITHOUT_FORECAST = 1.5  # from the second such check in a row, since one may be a fluke


@dataclass(frozen=True)
class CheckHistory:
    precision: tuple[tuple[int, float], ...] = ()  # (frames, relative half-width) at each check that was fitted
    is_foreseen: bool = False  # whether the last check expects the next one to meet the rule
    converged_at: int | None = None  # frames
    skip_until: float = 0.0  # frames
    had_forecast: bool = True

    def counts(self, frames: int) -> bool:
        """Tell whether a check at this many frames can bring convergence nearer, or end it."""
        return frames >= self.skip_until

    def after(self, verdict: Verdict, frames: int) -> "CheckHistory":
        precision = self.precision if verdict.reached is None else (*self.precision, (frames, verdict.reached))
        if not self.counts(frames):
            return replace(self, precision=precision)
        earliest = verdict.earliest or 0.0
        has_forecast = verdict.met or verdict.earliest is not None
        if not (has_forecast or self.had_forecast):
            earliest = GROWTH_WITHOUT_FORECAST * frames
        skip_until = min(earliest, MAX_GROWTH * frames, frames + MAX_SKIPPED_FRAMES)
        converged_at = (self.converged_at or frames) if verdict.met and self.is_foreseen else None
        return CheckHistory(precision, verdict.met or verdict.is_near, converged_at, skip_until, has_forecast)
