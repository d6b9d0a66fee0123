"""Laws of the particles' own MSD: free at each lag, or the straight line of free diffusion."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.model.model import Effect, Evidence, Model
from rt_ddm.inference.model.parameters import Parameter, Per, Prior
from rt_ddm.inference.numerics.budget import Source
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.structure_function import MIN_LAGS, Observed

# The expected change of the MSD's log-log slope between neighbouring lags. As a prior it is too weak to bend a lag
# that the data constrain, and keeps the others finite.
SLOPE_CHANGE = 2.0
EXPOSURE_ERROR = 0.15  # of the frame interval: the standard deviation of an exposure that was given
GIVEN_EXPOSURE = Source("given_exposure", "an exposure time that may be a little off", "raise the frame rate")


class MsdLaw(Effect, ABC):
    """Gaussian displacements, whose MSD is as the camera sees it, with the blur of its exposure."""

    is_law = True
    needs_msd = True

    @abstractmethod
    def displacement(self, model: Model) -> Dual:
        """Return the MSD at each lag, in px^2."""

    @abstractmethod
    def blur(self, model: Model) -> Dual:
        """Return D times the exposure, in px^2."""


@dataclass(frozen=True)
class FreeMsd(MsdLaw):
    """The MSD has a value of its own at each lag, and follows no formula."""

    name = "free_msd"
    apparent_blur: float = 0.0

    def parameters(self, observed: Observed) -> list[Parameter]:
        return [Parameter("log_msd", np.log(observed.lags)[:, None], Per.LAG, longest_step=1.0)]

    def displacement(self, model: Model) -> Dual:
        return model["log_msd"].exp()

    def blur(self, model: Model) -> Dual:
        return Dual(self.apparent_blur)

    def evidence(self, model: Model) -> list[Evidence]:
        return [Evidence(model["log_msd"], mixing=_slope_changes(tuple(model.observed.lags)))]

    def renewed(self, model: Model) -> Self:
        """Read the blur from the intercept of the line through the first two lags, which is -4 blur / 3.

        One beyond that of a full exposure has another cause. At twice that, the motion is ballistic.
        """
        lags = model.observed.lags
        msd = self.displacement(model).value[:, 0]
        diffusion = (msd[1] - msd[0]) / (lags[1] - lags[0]) / 4
        blur = -3 / 4 * (msd[0] - 4 * diffusion * lags[0])
        return replace(self, apparent_blur=float(max(min(blur, 2 * diffusion - blur), 0)))


class StraightLine(MsdLaw):
    """MSD = 4 D (lag - exposure / 3). An unknown exposure may be any share of the frame interval.

    One that was given is often a little off, since cameras round it and shutters roll.
    """

    name = "straight_line"
    source = Source("exposure", "the unknown exposure time", "give --exposure")

    def parameters(self, observed: Observed) -> list[Parameter]:
        if observed.exposure is None:
            prior = Prior(0.5, 1.0, self.source)  # It is nearly flat between the bounds.
        else:
            prior = Prior(observed.exposure, EXPOSURE_ERROR, GIVEN_EXPOSURE)
        exposure = Parameter("exposure", prior.centre, low=0.0, high=1.0, prior=prior)
        return [Parameter("log_diffusion", 0.0, longest_step=1.0), exposure]

    def displacement(self, model: Model) -> Dual:
        return 4 * model["log_diffusion"].exp() * model.observed.lags[:, None] - self.blur(model) * (4 / 3)

    def blur(self, model: Model) -> Dual:
        return model["log_diffusion"].exp() * model["exposure"]


def first_decade(lags: Floats) -> Ints:
    """Return the places of the lags up to ten times the first, and of enough of them for a slope."""
    return np.arange(max(int(np.count_nonzero(lags <= 10 * lags[0])), MIN_LAGS))


def line_weights(lags: Floats, degree: int = 1) -> Floats:
    """Return the rows that give an MSD's intercept, its slope, and so on. Its variance is taken to grow as lag^3."""
    root = lags**-1.5
    design = np.vander(lags, degree + 1, increasing=True).T * root
    return np.linalg.solve(design @ design.T, design * root)


def power_weights(lags: Floats) -> Floats:
    """Return the row that gives the slope of log MSD over log lag."""
    centred = np.log(lags) - np.log(lags).mean()
    return centred / (centred @ centred)


@lru_cache(maxsize=4)
def _slope_changes(lags: tuple[float, ...]) -> Floats:
    """Return the rows that take log MSD to the changes of its slope, in standard deviations of their prior."""
    slopes = np.diff(np.eye(len(lags)), axis=0) / np.diff(np.log(lags))[:, None]
    return np.diff(slopes, axis=0) / SLOPE_CHANGE
