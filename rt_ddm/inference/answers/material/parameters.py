"""A fitted law's parameters and moduli, in the result's units of length and time, and in Pa and mPa s."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gamma

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.inference.answers.material.law_fit import LawFit
from rt_ddm.inference.answers.rheology import BOLTZMANN, Moduli
from rt_ddm.inference.model.elements import SHORTEST_TIME, share_of_plateau_seen
from rt_ddm.inference.model.materials import LIQUID, SOLID
from rt_ddm.inference.numerics.budget import MAX_STANDARD_ERROR, Interval, Quantity, Source
from rt_ddm.inference.numerics.dual import Dual

HIDDEN_JUMP = Source("hidden_jump", "an elastic motion that the exposure averages out", "shorten the exposure")
UNITS = {
    "viscosity": "mPa s",
    "modulus": "Pa",
    "time": "{time}",
    "relaxation_time": "{time}",
    "exponent": "1",
    "diffusion": "{length}^2/{time}",
    "plateau": "{length}^2",
    "prefactor": "{length}^2",
}
NEED_THE_PROBE = ("viscosity", "modulus")  # and the temperature and the calibration


@dataclass(frozen=True)
class Scale:
    length: float = 1.0  # of a pixel
    time: float = 1.0  # of a frame
    pascals: float | None = None  # the temperature over the radius and a pixel's area, in K and um

    @property
    def stiffness(self) -> float:
        """The modulus in Pa at which the MSD is 1 px^2: 2 k T / (3 pi radius). NaN where that is unknown."""
        return 2 * BOLTZMANN * self.pascals / (3 * np.pi) if self.pascals else np.nan


@dataclass(frozen=True)
class LawParameters:
    fit: LawFit
    scale: Scale = Scale()

    @cached_property
    def names(self) -> list[str]:
        found = self._derived(self.fit.parameters.value)
        return [name for name in UNITS if name in found]

    @cached_property
    def values(self) -> Quantity:
        """In the order of `names`."""

        def listed(fitted: Floats) -> Floats:
            found = self._derived(fitted)
            return np.array([found[name] for name in self.names])

        return self.fit.completed(self._fitted.map(listed))

    @cached_property
    def is_told(self) -> Mask:
        """Whether each is resolved. A retardation time that may lie at an end of its range may also lie beyond it."""
        rests_on_time = ("time", "diffusion", "viscosity") if self.fit.law.kind == SOLID else ("time",)
        return _is_resolved(self.values) & ~(np.isin(self.names, rests_on_time) & self._is_time_at_an_end)

    @property
    def untold(self) -> list[str]:
        """The parameters that the measured lags leave open."""
        known = [name for name in self.names if self.scale.pascals or name not in NEED_THE_PROBE]
        return [name for name in known if not self.get(name)]

    def get(self, name: str) -> Quantity | None:
        """Return one parameter, where the law has it and it can be told."""
        is_there = name in self.names and self.is_told[self.names.index(name)]
        return self.values[self.names.index(name)] if is_there else None

    def moduli(self) -> Moduli | None:
        """Return G' and G'' at the inverse of each reported lag."""
        if not self.scale.pascals:
            return None
        frequency = 1 / self.fit.free.observed.lags[self.fit.transport.rows][::-1]

        def parts(fitted: Floats) -> Floats:
            modulus = self.scale.stiffness / self.fit.law.response(self.fit.named(fitted), frequency)
            return np.array([modulus.real, modulus.imag, np.abs(modulus)])

        found = self.fit.completed(self._fitted.map(parts))
        interval = found.interval
        shown = np.where(_is_resolved(found), [interval.value, interval.low, interval.high], np.nan)
        return Moduli(frequency / self.scale.time, *(Interval(*shown[:, part]) for part in range(3)))

    @property
    def _is_time_at_an_end(self) -> bool:
        if not (declared := self.fit.fit.model.free.get("log_time")):
            return False
        interval = self.fit.parameters.interval
        low, high = (self.fit.named(bound)["log_time"] for bound in (interval.low, interval.high))
        return bool(low <= declared.low + 1e-9 or high >= declared.high - 1e-9)

    @cached_property
    def _fitted(self) -> Quantity:
        """The fitted parameters. An elastic jump may be larger than what the given exposure leaves of it.

        A real jump takes some time, and the exposure averages over it. The term reaches the jump that is just too
        fast to show at the first lag.
        """
        fitted = self.fit.parameters
        observed = self.fit.free.observed
        if not self.fit.law.has_jump or not observed.exposure:
            return fitted
        seen = share_of_plateau_seen(Dual(observed.exposure / (SHORTEST_TIME * observed.lags[0]))).value.item()
        is_plateau = np.array(list(self.fit.named(fitted.value))) == "log_plateau"
        return fitted.allowing(HIDDEN_JUMP, -np.log(seen) * is_plateau, is_one_sided=True)

    def _derived(self, fitted: Floats) -> dict[str, float]:
        """Return each parameter that follows from the fitted ones, in the result's units."""
        scale = self.scale
        found = _in_pixels_and_frames(self.fit.law.kind, self.fit.named(fitted))
        if "exponent" in found:  # The prefactor is the MSD at one unit of time, and the modulus is |G*| at its inverse.
            found["prefactor"] /= scale.time ** found["exponent"]
            found["modulus"] = scale.stiffness / (found["prefactor"] * gamma(1 + found["exponent"]))
        if "plateau" in found:
            found["modulus"] = scale.stiffness / found["plateau"]
        if "diffusion" in found:
            found["viscosity"] = 1e3 * scale.stiffness * scale.time / (4 * found["diffusion"])
        area = scale.length**2
        factors = {"{time}": scale.time, "{length}^2": area, "{length}^2/{time}": area / scale.time}
        return {name: value * factors.get(UNITS[name], 1.0) for name, value in found.items()}


def _in_pixels_and_frames(kind: str, fitted: Mapping[str, float]) -> dict[str, float]:
    """Return the parameters of the MSD.

    A Maxwell fluid's `time` is its relaxation time, viscosity / modulus. In the other laws it is the retardation
    time, in which the MSD nears its plateau. A Kelvin-Voigt solid's `diffusion` is that at short lags.
    """
    if kind == "power-law":
        return {"exponent": fitted["power"], "prefactor": np.exp(fitted["log_prefactor"])}
    found = {name.removeprefix("log_"): np.exp(value) for name, value in fitted.items()}
    if kind == "maxwell":
        found["time"] = found["plateau"] / (4 * found["diffusion"])
    time = found.setdefault("time", np.nan) if kind != LIQUID else np.nan
    if kind == SOLID:
        found["diffusion"] = found["plateau"] / (4 * time)
    if kind == "jeffreys":
        found["relaxation_time"] = np.nan_to_num(time) + found["plateau"] / (4 * found["diffusion"])
    return found


def _is_resolved(quantity: Quantity) -> Mask:
    """Tell where a value is positive, and the fit's errors are small enough to be linear."""
    of_the_fit = replace(quantity, systematics=tuple(one for one in quantity.systematics if one.source != HIDDEN_JUMP))
    return of_the_fit.whole_error.max(axis=0) < 2 * MAX_STANDARD_ERROR * quantity.value
