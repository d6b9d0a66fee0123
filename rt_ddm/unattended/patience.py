"""When a run that nobody watches is given up."""

from rt_ddm.results.result import Result

GROWTH = 3.0  # of the run, through which it must be unable to converge
NEEDS_TIME = {"too_slow", "undecided"}  # The remedy for these warnings is a longer run.


class Patience:
    """A few more frames may bring a verdict back, so one check alone ends no run."""

    def __init__(self) -> None:
        self._blocked_since: int | None = None  # frames

    def has_run_out(self, result: Result) -> bool:
        """Take the result of a check, and tell whether more frames have proved to be of no use."""
        summary = result.summary()
        frames = summary["frames"]["analyzed"]
        needs_time = any(warning["code"] in NEEDS_TIME for warning in summary["warnings"])
        if needs_time or not summary["convergence"]["blocked"]:
            self._blocked_since = None
            return False
        self._blocked_since = self._blocked_since or frames
        return frames >= GROWTH * self._blocked_since
