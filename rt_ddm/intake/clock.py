"""Places each frame in time, from its number and its timestamp, whichever there are."""

import math
import statistics
from collections import deque

from rt_ddm.data.frames import Frame

WRAP_MARGIN = 1024  # a counter that falls from this near its top to this near zero has wrapped
MAX_GAP = 1024  # frames; after a longer gap a new segment starts, and the blocks stay in use
MAX_DROPPED = 1_000_000  # a larger jump in the numbers is a new count, not a loss
PAUSE = 10.0  # intervals of time that the numbers do not account for, which start a new segment
MAX_JITTER = 0.25  # intervals; timestamps that scatter more cannot show a single lost frame
RECENT_STEPS = 31


class Clock:
    def __init__(self) -> None:
        self.dropped = 0
        self.restarts = 0
        self.fault = ""  # why the timestamps are ignored
        self._index = -1
        self._number: int | None = None
        self._has_zero = False
        self._timestamp: float | None = None
        self._recent: deque[float] = deque(maxlen=RECENT_STEPS)  # s per frame
        self._steps = self._frames = self._rewinds = 0
        self._seconds = self._squares = 0.0

    @property
    def interval(self) -> float | None:
        """The mean time per frame number, in s."""
        return self._seconds / self._frames if self._steps >= 2 and not self.fault else None

    @property
    def jitter(self) -> float:
        """The root mean square error of one step, in intervals."""
        if not (interval := self.interval):
            return 0.0
        return math.sqrt(max(self._squares / interval**2 - self._frames, 0) / self._steps)

    def place(self, frame: Frame, nominal: float | None) -> tuple[int, bool]:
        """The frame's index, counted from 0, and whether it starts a new segment."""
        counted = self._count(frame.number)
        restart = frame.after_break or (counted is not None and not 0 < counted <= MAX_DROPPED)
        elapsed = self._elapsed(frame.timestamp, numbered=counted is not None, restart=restart)
        step = 1 if restart else counted or 1 + frame.lost_before
        broken = False
        if elapsed is not None and elapsed < 0:
            restart = True
        elif elapsed is not None and not restart:
            typical = statistics.median_low(self._recent) if self._recent else None
            if typical is None:
                # The first step has only the nominal rate to go by, which may be wrong: pair nothing across it.
                broken = counted is None and nominal is not None and elapsed > (step + 0.5) * nominal
            elif counted is None and self._is_steady(typical):
                step = max(step, min(round(elapsed / typical), MAX_DROPPED))
            else:
                broken = elapsed > (step + PAUSE) * max(typical, self.interval or 0)
                self.restarts += broken
            if not broken:
                self._book(elapsed, step)
            elif typical is None:
                self._recent.append(elapsed / step)
        self.restarts += restart
        if self._index >= 0:
            self.dropped += step - 1
        self._index += min(step, MAX_GAP) if self._index >= 0 else 1
        return self._index, restart or broken or step > MAX_GAP

    def _count(self, number: int | None) -> int | None:
        """How far the frame number moved, or None where it says nothing."""
        previous, self._number = self._number, number
        if number is None or previous is None or number == previous:
            return None
        for modulus in (2**16, 2**32):
            if modulus - WRAP_MARGIN <= previous < modulus and 0 <= number < WRAP_MARGIN:
                self._has_zero |= number == 0
                return number + modulus - previous - (not self._has_zero)  # GigE cameras skip 0
        return number - previous

    def _elapsed(self, timestamp: float | None, *, numbered: bool, restart: bool) -> float | None:
        """Seconds since the last frame: negative where the clock was reset, None where unknown."""
        previous, self._timestamp = self._timestamp, timestamp
        if self.fault or timestamp is None:
            return None
        if not math.isfinite(timestamp):
            self.fault = "some are not numbers"
        elif previous is None or restart:
            return None
        elif timestamp == previous:
            self.fault = "successive frames have the same one"
        elif timestamp < previous:
            self._rewinds += 1
            if numbered or self._steps < 20 * self._rewinds - 17:
                self.fault = "they run backwards"
        return None if self.fault or previous is None else timestamp - previous

    def _is_steady(self, typical: float) -> bool:
        """A late frame that is followed by an early one was delayed on its way, and none was lost."""
        early = sum(step < (1 - 2 * MAX_JITTER) * typical for step in self._recent)
        return early == 0 and (self._steps < RECENT_STEPS or self.jitter < MAX_JITTER)

    def _book(self, elapsed: float, step: int) -> None:
        if self._steps == 1 and self._recent[0] > 1.5 * elapsed / step and self._frames == 1:
            # The first step held a gap, which only the second one shows.
            self.dropped += round(self._recent.popleft() / (elapsed / step)) - 1
            self._steps, self._frames, self._seconds, self._squares = 0, 0, 0.0, 0.0
        self._recent.append(elapsed / step)
        self._steps += 1
        self._frames += step
        self._seconds += elapsed
        self._squares += elapsed**2 / step
