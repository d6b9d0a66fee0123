"""Fits the law that was named, or chooses the simplest that no freer one clearly beats. It must fit the free MSD."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.inference.answers.material.law_fit import LIKELY, LawFit, begun
from rt_ddm.inference.answers.material.parameters import LawParameters, Scale
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.gains import CLEAR_GAIN
from rt_ddm.inference.model.gate import refusal_of
from rt_ddm.inference.model.laws import StraightLine
from rt_ddm.inference.model.materials import ELEMENTS, LIQUID, SOLID, Material
from rt_ddm.inference.msd.diffusion import is_diffusive
from rt_ddm.inference.msd.transport import Transport, own_msd
from rt_ddm.options.keywords import AUTO_LAW

# A law whose first steps leave this many times the best one's excess of chi-squared is not fitted to the end.
HOPELESS = 30.0


@dataclass(frozen=True)
class FoundLaw:
    parameters: LawParameters | None = None  # None where no law fits
    failure: str = ""  # a sentence on why not
    rivals: tuple[str, ...] = ()  # other laws that the data do not tell from it

    @property
    def name(self) -> str | None:
        return self.parameters.fit.law.kind if self.parameters else None


def law_of(asked_for: str, free: Fit, transport: Transport, scale: Scale) -> FoundLaw:
    """Return the law, or why there is none."""
    try:
        fits = [begun(law, free, transport) for law in _candidates(asked_for, transport)]
        found, rivals = _chosen(fits) if len(fits) > 1 else (fits[0].finished(), ())
        if found.is_worse_than(free) or not _is_possible(found):
            which = f"No law fits: the nearest, {found.law.kind}," if asked_for == AUTO_LAW else f"The {asked_for} law"
            return FoundLaw(failure=f"{which} misses the MSD by up to {_largest_miss(found):.0%}, beyond chance.")
        if not refusal_of(found.fit):
            return FoundLaw(LawParameters(found, scale), rivals=rivals)
    except np.linalg.LinAlgError:
        pass
    return FoundLaw(failure="The fit of the law has found no minimum.")


def _candidates(asked_for: str, transport: Transport) -> list[Material]:
    """Return the laws to choose from. A flat MSD is that of a solid whose retardation time is too short to show."""
    if asked_for in (SOLID, "jeffreys"):
        return [Material(asked_for, is_instant=True), Material(asked_for)]
    if asked_for != AUTO_LAW:
        return [Material(asked_for)]
    if _is_straight(transport):
        return [Material(LIQUID)]
    return [*map(Material, ELEMENTS), Material(SOLID, is_instant=True)]


def _chosen(fits: list[LawFit]) -> tuple[LawFit, tuple[str, ...]]:
    """Return the simplest law that no freer one clearly beats, and its rivals."""
    limit = HOPELESS * max(min(one.excess for one in fits), CLEAR_GAIN)
    hopeful = [one.finished() for one in fits if not one.excess > limit]
    # Heat alone cannot make an MSD rise faster than the lag.
    thermal = [one for one in hopeful if one.named(one.parameters.value).get("power", 0) <= 1]
    ranked = sorted([*filter(_is_possible, thermal)] or fits[:1], key=lambda one: (one.size, one.excess))
    best = ranked[0]
    for freer in ranked:
        if freer.size > best.size and best.is_worse_than(freer.fit):
            best = freer
    alike = [one for one in ranked if one.size == best.size and one.ties_with(best)]
    better = [one for one in ranked if one.size > best.size and best.is_worse_than(one.fit, LIKELY)]
    return best, tuple(dict.fromkeys(one.law.kind for one in alike + better if one.law.kind != best.law.kind))


def _is_straight(transport: Transport) -> bool:
    """Tell whether the straight line gives D, having passed its own tests."""
    return transport.diffusion_fit.model.find(StraightLine) is not None


def _is_possible(found: LawFit) -> bool:
    """Tell whether the MSD's exponent allows the law. A short run's few draws may refute no law by its fit."""
    return found.law.kind != LIQUID or _is_straight(found.transport) or is_diffusive(found.transport.exponent.interval)


def _largest_miss(found: LawFit) -> float:
    """Return the largest relative gap between the law's MSD and the free one, among the better-known lags."""
    rows = found.transport.rows
    error = found.transport.own_msd.relative_sampling_error
    ratio = found.law.displacement(found.fit.model).value[rows, 0] / own_msd(found.free).value[rows, 0]
    return float(np.abs(ratio - 1)[error <= 2 * np.median(error)].max())
