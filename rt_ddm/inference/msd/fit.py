"""Runs the weighted fit to its end, chooses the shape of the noise floor, and carries the errors through."""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.data.arrays import Floats, Ints
from rt_ddm.inference.msd.descent import descend, with_best_amplitude
from rt_ddm.inference.msd.drift import CrossSpectrum
from rt_ddm.inference.msd.exposure_blur import blur_from
from rt_ddm.inference.msd.first_guess import first_guess, guess_from_power
from rt_ddm.inference.msd.stiff import NONE_ABOVE, anchor_for
from rt_ddm.inference.msd.weighted import Model
from rt_ddm.inference.numerics.least_squares import Linearised, weigh
from rt_ddm.inference.numerics.sampling import Sampled
from rt_ddm.inference.structure.structure_function import Observed

MAX_ROUNDS = 20  # of new weights, drift and blur; two do, unless drift outruns diffusion
SETTLED = 3e-3  # the change of the drift's or the blur's share of the MSD at which rounds end
COLOUR_GAIN = 30.0  # in chi-squared, that a shaped noise floor must bring; chance brings about 2
DUST_GAIN = 15.0  # likewise, for dust that moves
REFUTED = 9.0  # likewise, for an A that differs from the power spectrum's
CONFIRMED = 0.05  # the relative gap within which two measures of the noise floor agree
COLOUR_RANGE = 2.0  # the shaped part of the floor is expected within this factor of the floor
# A gain in chi-squared from the axial factor that a flat sample shows too. With this gain, the value reported lies
# midway between the fits with and without the factor. The errors are always those with it.
CHANCE_GAIN = 2.0
STRETCH = 2.0  # each independent draw of an error takes this many times the data's memory
# The draws of a short run miss errors that last as long as the run does. They are enlarged by this
# many times memory / duration, as simulated slow samples call for.
SHORT_RUN = 2.0


@dataclass(frozen=True)
class Fit:
    model: Model
    linear: Linearised
    memory: float  # frames: the typical decay time of the bands that carry the short lags
    msd: Sampled  # (lags,), px^2, without drift or the microscope's other motion
    amplitude: Sampled  # (bands,)
    floor_draws: Floats  # (draws, lags, bands)
    velocity: Sampled | None  # (2,), px/frame
    draws: Floats  # (draws, parameters)
    q_z_squared: Sampled  # (rad/px)^2
    axial_gap: Floats  # (lags,), log MSD fitted with the axial factor, less that fitted without
    amplitude_gap: Floats  # (bands,), the same for A
    axial_gain: float  # in chi-squared, from the axial factor
    flat_share: float  # how far `model` lies from the first of those fits towards the second
    prior_doubt: Floats  # (2, parameters): how far each axial parameter's prior, moved by its spread, moves the fit
    offset_doubt: float = 0.0  # px^2: how far the noise floor's shape moved the first lag's MSD

    @property
    def observed(self) -> Observed:
        return self.model.observed

    def freedom(self, lags: Floats | float = 0.0) -> Ints:
        return degrees_of_freedom(self.observed, np.maximum(lags, self.memory))

    def msd_with_drift(self) -> Sampled:
        if self.velocity is None:
            return self.msd
        flow = self.velocity.map(lambda v: (v @ v) * self.observed.lags**2)
        return Sampled(self.msd.value + flow.value, self.msd.draws + flow.draws, self.msd.freedom)


def fit_msd(observed: Observed, known_floor: Floats | None, quiet_level: float | None) -> Fit:
    """`known_floor` is B per band, if measured. `quiet_level` is D at the highest q, if nothing moves there."""
    flat = np.ones(observed.value.shape)
    terms: list[Floats] = [flat] if known_floor is None else []
    if observed.lamp is not None:
        terms.append(observed.lamp)
    known = np.zeros(observed.q.size) if known_floor is None else known_floor
    white, weights = _settle(first_guess(observed, np.reshape(terms, (-1, *flat.shape)), known))
    white, weights = _with_power(white, weights, quiet_level)
    white, weights = _with_moving_dust(white, weights) or (white, weights)
    # Where the highest q confirms a white floor, a shaped one would only soak up the sample's own misfit.
    if known_floor is not None or (quiet_level and abs(white.floor_factors[0] / quiet_level - 1) < CONFIRMED):
        return _with_errors(white, weights)

    square = (observed.q / observed.q[-1]) ** 2
    size = COLOUR_RANGE * np.maximum(white.floor_factors[0], observed.value[0].min())
    shaped = replace(
        white,
        floor_terms=np.array([*white.floor_terms, flat * square, flat * square**2]),
        floor_factors=np.append(white.floor_factors, [0, 0]),
        floor_prior=np.append(white.floor_prior, [size**-2] * 2),
    )
    freer = shaped.linearised(weights)
    gradient = freer.gradient(shaped.residual, shaped.prior[1])
    misfit = float(np.mean(white.residual * weigh(weights, white.residual)))
    if gradient @ freer.solve(gradient) < COLOUR_GAIN * max(misfit, 1):
        return _with_errors(white, weights)
    fit = _with_errors(*_settle(shaped))
    return replace(fit, offset_doubt=float(abs(np.exp(fit.model.log_msd[0]) - np.exp(white.log_msd[0]))))


def degrees_of_freedom(observed: Observed, memory: Floats | float) -> Ints:
    return np.clip(observed.duration / (STRETCH * memory), 2, len(observed.draws)).astype(np.int64)


def short_run_factor(memory: float, observed: Observed) -> float:
    """By which draws are enlarged."""
    return 1 + SHORT_RUN * memory / observed.duration


def _settle(model: Model) -> tuple[Model, Floats]:
    """The fitted model, and the weights that it was fitted with."""
    directional, moved = model.observed.directional, 0.0
    for done in range(MAX_ROUNDS):
        weights = model.weights()
        model = descend(model, weights)
        if done >= 2 and moved < SETTLED:
            break
        blur = _blur(model)
        model, moved = replace(model, blur=blur), abs(blur - model.blur) / np.exp(model.log_msd[0])
        if directional is not None:
            before = model.velocity
            # The first lag alone sets off, because a longer one may be past the first turn of J1.
            step = CrossSpectrum(model, directional, None if done or model.dust_velocity is not None else 1).step()
            model = replace(model, velocity=before + step[:2])
            if model.dust_velocity is not None:
                model = replace(model, dust_velocity=model.dust_velocity + step[2:])
            change = abs(model.velocity @ model.velocity - before @ before) * model.observed.lags**2
            moved = max(moved, np.max((change / np.exp(model.log_msd))[:8]))
    return model, weights


def _with_power(free: Model, weights: Floats, quiet_level: float | None) -> tuple[Model, Floats]:
    """Where f may fall little, start again from the power spectrum, and let that count as the fall calls for."""
    observed = free.observed
    if observed.power is None:
        return free, weights
    # A fit that has not found a fall that the data show is in a wrong minimum.
    if np.sort(np.ptp(observed.value, axis=0) / (2 * observed.power))[-3] > NONE_ABOVE and free.fall > NONE_ABOVE:
        return free, weights
    noise = min(quiet_level or np.inf, float(observed.value[0].min()))
    anchored, anchored_weights = _settle(replace(guess_from_power(free, noise), anchor=1.0, velocity=np.zeros(2)))
    released = descend(replace(anchored, anchor=0.0), anchored_weights)
    if released.cost(anchored_weights) < free.cost(anchored_weights) - 1:  # The first fit was in a wrong minimum.
        free, weights = _settle(released)
    # Only the decay's own shape can show that f falls further than the power spectrum says.
    is_refuted = all(anchored.cost(each) > free.cost(each) + REFUTED for each in (weights, anchored_weights))
    anchor = anchor_for(free.fall if is_refuted else anchored.fall)
    if anchor == 1:
        return anchored, anchored_weights
    return _settle(replace(free if is_refuted else anchored, anchor=anchor)) if anchor else (free, weights)


def _with_moving_dust(model: Model, weights: Floats) -> tuple[Model, Floats] | None:
    """The fit in which the static part of the image moves too, where that is clearly the better one."""
    observed, directional = model.observed, model.observed.directional
    if directional is None or directional.rows.size < 3 or observed.power is None:
        return None
    if observed.lossy or not observed.is_even or not CrossSpectrum(model, directional).is_clear():
        return None
    share = np.median(np.minimum(model.amplitude / (2 * observed.power), 1))
    start = replace(model, velocity=share * model.velocity, dust_velocity=share * model.velocity)
    carried, new_weights = _settle(start)
    assert carried.dust_velocity is not None
    is_better = carried.cost(new_weights) < model.cost(new_weights) - DUST_GAIN
    if not (is_better and carried.dust_velocity @ model.velocity > 0):
        return None
    # A few specks fix their velocity only roughly, so D itself may correct the size of their term.
    freed = replace(
        carried,
        floor_terms=np.array([*carried.floor_terms, carried.static * carried.dust_fall]),
        floor_factors=np.append(carried.floor_factors, 0),
        floor_prior=np.append(carried.floor_prior, 1),
    )
    return descend(freed, new_weights), new_weights


def _blur(model: Model) -> float:
    """By the line through the first two lags."""
    (first, second), msd = model.observed.lags[:2], np.exp(model.log_msd[:2])
    diffusion = (msd[1] - msd[0]) / (second - first) / 4
    return blur_from(msd[0] - 4 * diffusion * first, diffusion)


def _with_errors(model: Model, weights: Floats) -> Fit:
    observed = model.observed
    flat = replace(model, axial_parameters=np.zeros(2), axial_spread=1e-6 * model.axial_spread)
    flat = descend(flat if model.anchor else with_best_amplitude(flat, weights), weights)
    axial_gain, axial_gap = max(flat.cost(weights) - model.cost(weights), 0), model.log_msd - flat.log_msd
    amplitude_gap = model.amplitude - flat.amplitude
    flat_share = CHANCE_GAIN**2 / (axial_gain**2 + CHANCE_GAIN**2)
    model = model.moved_by(flat_share * (flat.parameters - model.parameters))
    linear = model.linearised(weights)
    information = (model.point_weights * model.by_log_msd**2)[observed.lags <= 10 * observed.lags[0]]
    memory = float(np.exp(np.average(np.log(model.decay_time), weights=information.sum(axis=0) + 1e-300)))

    draws, velocity = linear.respond(observed.draws), None
    if observed.directional is not None:
        velocity_draws, draws = CrossSpectrum(model, observed.directional).draws(linear, draws)
        velocity = Sampled(model.velocity, velocity_draws[:, :2], degrees_of_freedom(observed, memory))
    log_msd, amplitude, shared = linear.split(draws * short_run_factor(memory, observed))
    msd = np.exp(model.log_msd)
    own = msd if observed.common_msd is None else np.maximum(msd - observed.common_msd, msd / 100)
    return Fit(
        model=model,
        linear=linear,
        memory=memory,
        msd=Sampled(own, msd * log_msd, degrees_of_freedom(observed, np.maximum(observed.lags, memory))),
        amplitude=Sampled(model.amplitude, amplitude, degrees_of_freedom(observed, model.decay_time)),
        floor_draws=np.tensordot(shared[:, :-2], model.floor_terms, 1),
        velocity=velocity,
        draws=draws,
        q_z_squared=Sampled(model.axial_parameters[0], shared[:, -2], degrees_of_freedom(observed, 2 * memory)),
        axial_gap=axial_gap,
        amplitude_gap=amplitude_gap,
        axial_gain=axial_gain,
        flat_share=flat_share,
        # Against the power spectrum a large qz shows as a trend in q, which has its own doubt.
        prior_doubt=linear.solve(np.eye(draws.shape[1])[-2:] / model.axial_spread[:, None]) * (1 - 0.7 * model.anchor),
    )
