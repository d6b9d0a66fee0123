"""Fits one set of a model's parameters to all bands at once. That serves short runs, where no band fixes them alone."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.answers.isf_law import IsfLaw
from rt_ddm.inference.answers.isf_model import IsfModel
from rt_ddm.inference.answers.particles_in_view import chance_velocity, error_of_lasting_mean
from rt_ddm.inference.model.effects.flow import Flow, velocity_of, with_velocity
from rt_ddm.inference.model.fit import Fit, fitted, fitted_to_the_end
from rt_ddm.inference.model.model import Model
from rt_ddm.inference.numerics.budget import PARTICLES, Systematic

USUAL_WIDTH = 0.3  # of the speeds, over their mean. A few cells may happen to be more alike than their population.
# The same where a model has none. Gaussian velocities have 0.5, and a long piece shows only its motion across itself.
WIDTH_OF_A_NETWORK = 0.9


@dataclass(frozen=True)
class JointFit:
    """Its parameters are in the units of the law's q and lag times."""

    fit: Fit
    law: IsfLaw

    @property
    def values(self) -> dict[str, float]:
        natural = self.law.natural(self.fit.model)
        return {one.name: value.value.item() for one, value in zip(self.law.isf_model.parameters, natural, strict=True)}

    @property
    def pixels_per_frame(self) -> float:
        """The speed, in px and frames."""
        observed = self.fit.observed
        return self.values["speed"] * self.law.q[0] / observed.q[0] * self.law.lag_time[0] / observed.lags[0]

    @property
    def crossing_time(self) -> float:
        """The frames in which a cell crosses the field, and so those in which the cells in view are replaced."""
        assert self.law.isf_model.swimming
        return self.law.isf_model.swimming.straight_path * self.fit.observed.field / self.pixels_per_frame

    @property
    def chance_errors(self) -> dict[str, float]:
        """How far the particles in view may differ from their population, at 95%, in each parameter that says so."""
        values = self.values
        share = values.get("swimming_share", 1.0)
        width = max(values.get("width", WIDTH_OF_A_NETWORK), USUAL_WIDTH)
        spreads = {
            "speed": values["speed"] * width / np.sqrt(share),
            "swimming_share": np.sqrt(share * (1 - share)),
            "width": width / np.sqrt(share),
            "gamma": 1.0,
        }
        per_spread = error_of_lasting_mean(self.fit.observed, self.crossing_time)
        return {name: per_spread * float(spread) for name, spread in spreads.items() if name in values}

    @property
    def chance_shifts_of_isf(self) -> tuple[Systematic, ...]:
        """What those errors do to f: each (lags, bands)."""
        model = self.fit.model
        natural = dict(zip(self.values, self.law.natural(model), strict=True))
        return tuple(
            Systematic(PARTICLES, model.isf.slopes[fitted_name] * error / slope)
            for name, error in self.chance_errors.items()
            for fitted_name, slope in natural[name].slopes.items()
        )


def fit_jointly(free: Fit, isf_model: IsfModel, q: Floats, lag_time: Floats) -> JointFit:
    """Fit a model of moving cells in the place of the free decay, with that fit's weights and from its rates.

    The cells in view have a mean velocity by chance, which the model already holds. Only the rest is a flow.
    """
    weights = free.point.weights
    laws = [effect.name for effect in free.model.effects if effect.is_law]
    base = replace(with_velocity(free.model.without(*laws), np.zeros(2)), held=frozenset([Flow.name]))
    decay_time = free.model.decay_time * lag_time[0] / free.observed.lags[0]
    telling = _most_telling_band(free)
    starts = [np.array(start, float) for start in isf_model.starts(q[telling], decay_time[telling])]
    trials = [base.adding(IsfLaw(isf_model, q, lag_time, start)) for start in starts]
    # A few steps show which start is the best.
    tried = [fitted(_with_best_amplitude(trial, weights), weights, max_steps=2) for trial in trials]
    best = min(tried, key=lambda fit: np.nan_to_num(fit.point.chi_squared, nan=np.inf)).model
    law = best.find(IsfLaw)
    assert law is not None
    joint = JointFit(fitted_to_the_end(fitted(best, weights, least_gain=0.2)), law)

    velocity = velocity_of(free.model)
    flow = float(np.hypot(*velocity))
    chance = chance_velocity(free.observed, joint.pixels_per_frame)
    if flow <= chance:
        return joint
    drifting = with_velocity(joint.fit.model, np.sqrt(1 - (chance / flow) ** 2) * velocity)
    return JointFit(fitted_to_the_end(fitted(drifting, weights, least_gain=0.2)), law)


def _most_telling_band(free: Fit) -> int:
    """Return the place of a strong band at low q, where all shapes of particle decay alike."""
    observed = free.observed
    rise = np.ptp(observed.value, axis=0)
    is_decayed = free.model.isf.value[-1] < 0.5
    return int(np.argmax(rise * np.sqrt(observed.modes) * np.where(is_decayed, 1, 0.01)))


def _with_best_amplitude(model: Model, weights: Floats) -> Model:
    """Return the model with each band's A from linear least squares."""
    rise = 1 - model.holding_all().isf.value
    signal = model.observed.value - model.background.value
    overlap, norm = (np.einsum("lb,blk,kb->b", rise, weights, other) for other in (signal, rise))
    least = np.ptp(model.observed.value, axis=0) / 2
    return model.at({"log_amplitude": np.log(np.maximum(overlap / (norm + 1e-300), least))[None]})
