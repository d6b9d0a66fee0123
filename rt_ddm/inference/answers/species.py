"""A mixture of species that diffuse, as a law of the one model: f = sum of w exp(-D (q^2 + qz^2) lag).

Within each species D is log-normal, with one width for all. Each has a share w of the intensity, which may tilt with
q^2, since larger particles fade sooner.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.effects.axial import expected_q_z_squared
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Prior
from rt_ddm.inference.numerics.dual import Dual, differentiated
from rt_ddm.inference.structure.structure_function import Observed


@dataclass(frozen=True)
class Species(Effect):
    name = "species"
    is_law = True
    start: Floats  # (species,), log D
    tilt: Floats  # (bands,), q^2 from its most telling value, over its range
    wave_number: Floats  # (bands,), with the axial part that the optics add

    def parameters(self, observed: Observed) -> list[Parameter]:
        prior = Prior(0.0, expected_q_z_squared(observed))
        declared = [
            Parameter("species_q_z_squared", 0.0, low=-0.5 * observed.q[0] ** 2, high=1.0, prior=prior),
            Parameter("squared_width", 0.02, low=1e-6, high=1.5**2, longest_step=0.3),
        ]
        low, high = measurable_range(observed)
        for number, start in enumerate(self.start):
            declared.append(Parameter(f"log_diffusion_{number}", start, low=low, high=high, longest_step=1.0))
            if number:  # The first is what the others' shares are measured against.
                declared.append(Parameter(f"log_share_{number}", 0.0, low=-8.0, high=8.0, longest_step=1.0))
                declared.append(Parameter(f"tilt_{number}", 0.0, low=-8.0, high=8.0, prior=Prior(0.0, 2.0)))
        return declared

    def log_diffusions(self, model: Model) -> list[Dual]:
        return [model[f"log_diffusion_{number}"] for number in range(self.start.size)]

    def intensities(self, model: Model, tilt: Floats | float = 0.0) -> list[Dual]:
        """Return each species' intensity over the first's, at these values of `tilt`."""
        others = range(1, self.start.size)
        return [Dual(1.0), *((model[f"log_share_{n}"] + model[f"tilt_{n}"] * tilt).exp() for n in others)]

    def shares(self, model: Model, tilt: Floats | float = 0.0) -> list[Dual]:
        intensities = self.intensities(model, tilt)
        return [one / sum(intensities, Dual(0.0)) for one in intensities]

    def factor(self, model: Model) -> Dual:
        reach = (model["species_q_z_squared"] + self.wave_number**2) * model.observed.lags[:, None]
        decays = [
            differentiated(_log_normal_decay, log_diffusion.exp() * reach, model["squared_width"])
            for log_diffusion in self.log_diffusions(model)
        ]
        parts = (share * decay for share, decay in zip(self.shares(model, self.tilt), decays, strict=True))
        return sum(parts, Dual(0.0))


def measurable_range(observed: Observed) -> Floats:
    """Return the bounds of log D. Slower ones hardly decay within the run, and faster ones before the first lag."""
    square = observed.q**2
    return np.log([0.3 / (square.max() * observed.lags[-1]), 2 / (np.quantile(square, 0.1) * observed.lags[0])])


def _log_normal_decay(exponent: Floats, squared_width: Floats) -> Floats:
    """Return the mean of exp(-x) over a log-normal x with this median, by Gauss-Hermite quadrature."""
    nodes, weights = _quadrature()
    rates = np.exp(np.sqrt(squared_width) * nodes[:, None, None])
    return np.tensordot(weights / weights.sum(), np.exp(-np.minimum(rates * exponent, 50)), 1)


@cache
def _quadrature() -> tuple[Floats, Floats]:
    return np.polynomial.hermite_e.hermegauss(7)
