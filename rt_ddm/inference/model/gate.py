"""The gate: a fit that has not converged, is unphysical or does not describe the data is never an answer."""

from enum import Enum, auto

import numpy as np

from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.scale import is_stiff
from rt_ddm.inference.model.weights import STRAY_SHARE

# Per degree of freedom: residuals five times the data's scatter. Those of a mixture of sizes come to two or three
# times, and the budget's term for wave vectors that disagree holds them.
MAX_CHI_SQUARED = 25.0
GOOD_FIT = 1.0  # the same for residuals within the scatter, as where the MSD is accepted only on a second try


class Refusal(Enum):
    """Why a fit gives no answer."""

    NUMERICAL = auto()  # the solver found no minimum, which says nothing of the sample
    UNPHYSICAL = auto()  # the best fit has no signal in bands that move, or a negative MSD
    POOR_FIT = auto()  # the model misses the data by far more than their scatter
    UNDECIDED = auto()  # too little of the decay lies within the measured lags
    DUST = auto()  # the probes move little, and cannot be told from what does not move
    INCONSISTENT = auto()  # the decay does not depend on q as that of moving particles does
    ALIKE_AT_ALL_Q = auto()  # most of the decay does not depend on q at all, as that of speckle does not
    ELONGATED = auto()  # objects move along their own axis, which hides most of their displacement


def refusal_of(fit: Fit) -> Refusal | None:
    """Return why this fit cannot be an answer, or None if it can."""
    model = fit.model
    if not (fit.converged and np.isfinite(fit.parameters.draws).all()):
        return Refusal.NUMERICAL
    # D rises in every band that is fitted. Where the particles make under half of that rise, the model has lost them.
    # Far down the spectrum's tail, the rise may be what strays there from the strong bands.
    signal = fit.observed.value - model.background.value
    fallen = model.amplitude.value * (1 - model.isf.value)
    if is_stiff(model) and fit.observed.noise_fall is not None:  # B is measured, so the rise counts from a lag of 0.
        signal, fallen = (np.vstack([0 * part[0], part]) for part in (signal, fallen))
    rise = np.ptp(signal, axis=0)
    of_particles = np.ptp(fallen, axis=0)
    if np.median((of_particles / rise)[rise >= STRAY_SHARE * rise.max()]) < 0.5:
        return Refusal.UNPHYSICAL
    if fit.reduced_chi_squared > MAX_CHI_SQUARED:
        return Refusal.POOR_FIT
    return None
