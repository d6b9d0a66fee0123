"""A steady flow v, which gives a ring's mean of f the factor J0(q v lag).

In D alone, flow looks like an MSD that grows as lag^2. The imaginary part of the cross spectrum tells them apart, and
background at rest does not enter it. Averaged over a ring, Im(F(t + lag) conj F(t)) times the unit vector of q is

    -(A / 2) (f without the flow) J1(q v lag) times the unit vector of v.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import j0, j1

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.model.effects.anisotropy import Anisotropy
from rt_ddm.inference.model.effects.moving_dust import MovingDust
from rt_ddm.inference.model.model import Effect, Evidence, Model
from rt_ddm.inference.model.parameters import Parameter
from rt_ddm.inference.numerics.budget import Source, Systematic
from rt_ddm.inference.numerics.dual import Dual, part_of
from rt_ddm.inference.structure.structure_function import Observed

MAX_PHASE = 1.5  # rad; J1 turns over at 1.84, beyond which one value fits two speeds
# The cross spectrum shares its chance errors with D, and the two are weighted as if it did not. At this share of its
# own weight it still fixes the velocity, and does not bend A and the MSD.
CROSS_WEIGHT = 0.15
# The model takes a ring as one q, and the field as having no edge. In simulations that leaves the speed 1% high.
SPEED_ERROR = 0.01


@dataclass(frozen=True)
class Flow(Effect):
    name = "flow"
    source = Source("flow", "the flow", "seal the cell, and let the sample come to rest")
    # (directional lags, inner bands): one over the cross spectrum's standard error, and zero where it is not used.
    precision: Floats | None = None

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.directional is not None and observed.directional.value.size > 0

    def parameters(self, observed: Observed) -> list[Parameter]:
        return [Parameter("velocity_x", 0.0), Parameter("velocity_y", 0.0)]

    def factor(self, model: Model) -> Dual:
        square = _squared_phase(model)
        phase = np.sqrt(square.value) + 1e-8
        return square.through(j0(phase), -j1(phase) / phase / 2)

    def evidence(self, model: Model) -> list[Evidence]:
        measured = model.observed.directional
        if measured is None or self.precision is None:
            return []
        lags = measured.rows
        bands = self.precision.shape[1]
        carried = model.amplitude.at(lags, bands) * model.decay.at(lags, bands)
        for name, factor in model.factors.items():
            carried = carried if name == self.name else carried * factor.at(lags, bands)
        if dust := model.find(MovingDust):
            carried = carried + dust.power(model).at(lags, bands)
        reach = np.outer(model.observed.lags[lags], model.observed.q[:bands])
        per_velocity = carried * _j1_over_phase(_squared_phase(model, lags, bands)) * (-reach / 2 * self.precision)
        velocity = model["velocity_x"], model["velocity_y"]
        if anisotropy := model.find(Anisotropy):
            velocity = anisotropy.apparent_velocity(model, *velocity)
        return [
            Evidence(
                per_velocity * component.at(lags, bands) - measured.value[axis] * self.precision,
                lags,
                draws=(measured.draws[:, axis] * self.precision).reshape(len(measured.draws), -1),
            )
            for axis, component in enumerate(velocity)
        ]

    def systematics(self, model: Model) -> list[Systematic]:
        """The fitted speed takes up most of what the model lacks. A quarter of it is left in the particles' MSD."""
        return [Systematic(self.source, error_of_flow_msd(model) / 4 / np.abs(model.msd.value[:, 0]))]

    def renewed(self, model: Model) -> Self:
        observed = model.observed
        assert observed.directional is not None
        lags = observed.directional.rows
        bands = observed.directional.value.shape[-1]
        amplitude = model.amplitude.value
        spread = (amplitude + np.abs(model.floor.value)) ** 2 - (amplitude * model.isf.value) ** 2
        expected = part_of(spread / 8 * observed.relative_variance(1.0, model.decay_time), lags, bands)
        # Dust beats with the particles and the noise, which only the measured scatter shows.
        variance = np.maximum(expected, np.mean(observed.directional.draws[:, :2] ** 2, axis=(0, 1))) + 1e-300
        precision = (variance / CROSS_WEIGHT) ** -0.5 * (_squared_phase(model, lags, bands).value < MAX_PHASE**2)
        if self.precision is None:  # The first lag alone sets off, because a longer one may be past the turn of J1.
            precision[1:] = 0
        if observed.lossy:  # A codec hides part of the shift at the first two, which then get a tenth of their weight.
            precision[:2] *= 0.1**0.5
        return replace(self, precision=precision)


def drift_of(model: Model) -> tuple[Dual, Dual]:
    """Return the sample's whole velocity (x, y) in px per frame, with any part that the frames were shifted with."""
    followed = model.observed.followed
    x, y = np.zeros(2) if followed is None else followed.mean(axis=0)
    return (model["velocity_x"] + x, model["velocity_y"] + y) if model.find(Flow) else (Dual(x), Dual(y))


def velocity_of(model: Model) -> Floats:
    """Return the velocity (x, y) that is left in the sums, in px per frame."""
    if not model.find(Flow):
        return np.zeros(2)
    return np.array([model.values["velocity_x"].item(), model.values["velocity_y"].item()])


def with_velocity(model: Model, velocity: Floats) -> Model:
    """Return the model with another velocity (x, y) left in the sums, if it has a flow."""
    if not model.find(Flow):
        return model
    x, y = velocity.reshape(2, 1, 1)
    return model.at({"velocity_x": x, "velocity_y": y})


def squared_speed(model: Model) -> Dual:
    """Return v^2, in (px/frame)^2."""
    if not model.find(Flow):
        return Dual(0.0)
    x = model["velocity_x"]
    y = model["velocity_y"]
    return x.through(x.value**2, 2 * x.value) + y.through(y.value**2, 2 * y.value)


def error_of_flow_msd(model: Model) -> Floats:
    """Return the systematic error of (v lag)^2 at each lag, in px^2."""
    return 2 * SPEED_ERROR * squared_speed(model).value.item() * model.observed.lags**2


def _squared_phase(model: Model, lags: Ints | slice = slice(None), bands: int | None = None) -> Dual:
    """Return (q v lag)^2, at these lags and the first so many bands."""
    return squared_speed(model) * (model.observed.lags[lags, None] * model.observed.q[:bands]) ** 2


def _j1_over_phase(square: Dual) -> Dual:
    """Return J1(x) / x as a function of x^2. Its derivative is -J2(x) / 2x^2, which starts at -1/16."""
    phase = np.maximum(np.sqrt(square.value), 1e-3)
    ratio = j1(phase) / phase
    return square.through(ratio, (j0(phase) / 2 - ratio) / phase**2)
