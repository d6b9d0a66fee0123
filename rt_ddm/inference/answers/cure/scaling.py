"""The MSD of a sample near its gel point, as scaling has it, and what is believed of its parameters beforehand.

    MSD = level * lag^n * bend(lag / longest time),    longest time ~ |time - gel time|^-y.

At short lags the bend is 1, and the sample is the critical gel. At long lags it turns the log-log slope from n to 1
before the gel point, and to 0 after it. The two asymptotes meet at the longest time. No one formula fits all
materials, so each side has its own y, and a bend whose onset, tail and skew are fitted.

Each parameter is held as a score: its distance from the middle of its prior, in standard deviations of that prior.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from rt_ddm.data.arrays import Floats, Mask

SHARED = ("exponent", "blur", "drift", "curvature", "divergence")
PER_SIDE = ("longest_time", "divergence", "pace", "onset", "tail", "skew")
PARAMETERS = len(SHARED) + 2 * len(PER_SIDE)  # the shared ones, the liquid's, and the solid's


@dataclass(frozen=True)
class Scaling:
    """Many samples at once. Every array broadcasts against (..., times, lags)."""

    gel_time: Floats  # frames
    scores: Floats  # (PARAMETERS, ...)
    reach: float  # frames; the time from the gel point that counts as 1
    first_lag: float  # frames
    exposure: float | None  # frames

    @property
    def exponent(self) -> Floats:
        """The critical exponent n. Its prior is nearly flat from 0 to 1."""
        return expit(1.6 * self._shared("exponent"))

    def log_longest_time(self, time: Floats) -> Floats:
        """Return the log of the lag at which the MSD leaves the critical power law.

        The divergence y is 0.8 to 8 at 95%. The reaction's pace may change, which bends that power law in time.
        """
        is_liquid = time < self.gel_time
        distance = np.abs(time - self.gel_time) / self.reach + 1e-9
        divergence = 2.5 * np.exp(0.45 * self._shared("divergence") + 0.4 * self._of_side("divergence", is_liquid))
        at_reach = np.log(self.first_lag) + 3 * self._of_side("longest_time", is_liquid)
        change_of_pace = self._of_side("pace", is_liquid) * (np.minimum(distance, 2) - 1)
        return at_reach - divergence * np.log(distance) + change_of_pace

    def log_msd(self, time: Floats, lags: Floats, log_longest: Floats | None = None) -> Floats:
        """Return log MSD as the camera sees it, for a level of 1. The longest time is the scaling's, unless given."""
        if log_longest is None:
            log_longest = self.log_longest_time(time)
        is_liquid = time < self.gel_time
        log_master, slope = self.master_curve(is_liquid, np.log(lags) - log_longest)
        log_blur = self._log_blur(is_liquid, lags, log_longest, log_master, slope)
        # Away from the gel point n may drift, and no real spectrum is a perfect power law.
        drift = 0.05 * self._shared("drift") * (time - self.gel_time) / self.reach
        curvature = 0.001 * self._shared("curvature") * np.log(lags / (10 * self.first_lag)) ** 2
        return self.exponent * log_longest + log_master + log_blur + drift * np.log(lags) + curvature

    def log_blur(self, time: Floats, lags: Floats, log_longest: Floats) -> Floats:
        """Return the part of `log_msd` that is due to the exposure."""
        is_liquid = time < self.gel_time
        return self._log_blur(is_liquid, lags, log_longest, *self.master_curve(is_liquid, np.log(lags) - log_longest))

    def master_curve(self, is_liquid: Mask, log_x: Floats) -> tuple[Floats, Floats]:
        """Return the log of the reduced MSD at x = lag / longest time, and roughly its slope.

        With z = x^onset, the bend is (z / done)^(turn / onset), where done = 1 - (1 + tail z)^(-1 / tail). An onset of
        1 - n and a tail of 1 give the liquid x^n + x. An onset of n and a tail of 0 give the solid 1 - exp(-x^n).
        """
        n = self.exponent
        turn = is_liquid - n  # of the slope, from short lags to long ones
        onset = np.where(is_liquid, 1.1 - n, 0.55) * np.exp(0.45 * self._of_side("onset", is_liquid))
        tail = np.maximum(np.where(is_liquid, 1.0, 0.3) + 0.6 * self._of_side("tail", is_liquid), -0.8) + 1e-7
        z = np.exp(np.clip(onset * log_x, -40, 300))
        done = -np.expm1(-np.log1p(np.maximum(tail * z, 1e-12 - 1)) / tail)
        skew = 0.25 * self._of_side("skew", is_liquid) * done * (1 - done)
        return n * log_x + turn / onset * (np.log(z / done) + skew), n + turn * done

    def _log_blur(
        self, is_liquid: Mask, lags: Floats, log_longest: Floats, log_master: Floats, slope: Floats
    ) -> Floats:
        """Return the log of the MSD between two exposures, over that between two instants.

        The first is the mean MSD between the instants of two exposures, less that between the instants of one. Both
        means are those of a power law with the local slope. The parameter is exposure^n, in which the critical gel's
        blur is linear. Below zero it adds to the MSD, as an error of the noise floor may.
        """
        n = self.exponent
        score = self._shared("blur")
        blur = 0.35 + 0.45 * score if self.exposure is None else self.exposure**n + 0.03 * score
        exposure = np.clip(np.abs(blur) ** (1 / n), 1e-30, 1.5)
        between = 1 + slope * (slope - 1) * (exposure / lags) ** 2 / 11
        log_third, slope_within = self.master_curve(is_liquid, np.log(exposure / 3) - log_longest)
        within = np.exp(np.minimum(log_third - log_master, 1)) * (1 - 0.3 * slope_within * (1 - slope_within))
        return np.log(np.maximum(between - np.sign(blur) * within, 1e-4))

    def _shared(self, name: str) -> Floats:
        return self.scores[SHARED.index(name)]

    def _of_side(self, name: str, is_liquid: Mask) -> Floats:
        of_liquid = len(SHARED) + PER_SIDE.index(name)
        return np.where(is_liquid, self.scores[of_liquid], self.scores[of_liquid + len(PER_SIDE)])
