"""The stop rule's memory: a run has converged once the rule is met at two checks in a row."""

from dataclasses import dataclass

from rt_ddm.inference.stopping.stop_rule import Verdict

CHECKS_IN_A_ROW = 2


@dataclass(frozen=True)
class CheckHistory:
    precision: tuple[tuple[int, float], ...] = ()  # (frames, relative half-width) at each check
    streak: int = 0  # the latest checks in a row that met the rule
    converged_at: int | None = None  # frames

    def after(self, verdict: Verdict, frames: int) -> "CheckHistory":
        streak = self.streak + 1 if verdict.met else 0
        precision = self.precision if verdict.reached is None else (*self.precision, (frames, verdict.reached))
        return CheckHistory(precision, streak, self.converged_at or (frames if streak >= CHECKS_IN_A_ROW else None))
