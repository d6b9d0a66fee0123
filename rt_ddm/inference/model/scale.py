"""Fixes the scale between A and the MSD. A small change of the image may be a few probes' large steps, or many small.

The shape of the decay tells which where f falls far. The image and the power spectrum tell the rest of the time.
"""

from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model import start
from rt_ddm.inference.model.effects.axial import AxialMotion
from rt_ddm.inference.model.effects.few_particles import MIN_DECAYS
from rt_ddm.inference.model.effects.image_msd import lag_of_image
from rt_ddm.inference.model.effects.plateau_limit import PlateauLimit
from rt_ddm.inference.model.effects.probe_power import ProbePower
from rt_ddm.inference.model.fit import Fit, fitted, fitted_once_more, fitted_with_own_weights, has_settled
from rt_ddm.inference.model.gains import is_chance_gain, is_clear_gain
from rt_ddm.inference.model.laws import FreeMsd
from rt_ddm.inference.model.least_squares import linearised
from rt_ddm.inference.model.model import Model
from rt_ddm.inference.numerics.budget import Quantity

MIN_FALL = 0.4  # of f. Until some bands fall this far, the decay fixes only A times the MSD.
MIN_EXCESS = 1.3  # of an error over its weight's. A smaller one is not worth another fit.


def fall_of(isf: Floats) -> float:
    """Return how far f falls between the measured lags, in the three bands where it falls most.

    The fall before the first lag does not count. A fit can invent that, at the price of a lower floor.
    """
    return float(np.sort(np.ptp(isf, axis=0))[-3])


def is_stiff(model: Model) -> bool:
    """Tell whether f falls too little to fix A, which then rests on the image and the power spectrum."""
    return bool(model.find(ProbePower)) and fall_of(model.isf.value) <= MIN_FALL


def fit_with_scale(plain: Model, earlier: Fit | None = None) -> Fit:
    """Fit A from the decay, and add what the image and the power spectrum say of it unless the decay is far surer."""
    observed = plain.observed
    free = (earlier and _continued(plain, earlier)) or fitted_with_own_weights(start.from_decay(plain))
    if observed.power is None:
        return free
    if min(fall_of(observed.value / (2 * observed.power)), fall_of(free.model.isf.value)) > MIN_FALL:
        return _helped_by_image(free)
    # Where f hardly falls, motion along the optical axis cannot be told from a larger MSD, so it is left out.
    flat = start.from_power_spectrum(plain).without(PlateauLimit.name, AxialMotion.name)
    from_power = fitted_with_own_weights(flat.adding(ProbePower(stands_alone=True)))
    weights = from_power.point.weights
    released = fitted(from_power.model.without(ProbePower.name).adding(PlateauLimit(), AxialMotion()), weights)
    if released.point.chi_squared < _chi_squared_of(free, like=released) - 1:  # The first was a wrong minimum.
        free = fitted_with_own_weights(released.model)
    # Dust makes f seem to fall little. Only the decay's own shape can show that it falls further.
    gains = (
        from_power.point.chi_squared - _chi_squared_of(free, like=from_power),
        _chi_squared_of(from_power, like=free) - free.point.chi_squared,
    )
    # A faint sample gains little either way. Its decay counts if the run has held it several times over.
    is_seen = fall_of(free.model.decay.value) > MIN_FALL and free.degrees_of_freedom() >= MIN_DECAYS
    is_decayed = is_seen and not is_chance_gain(min(gains), 1)
    is_refuted = is_decayed or is_clear_gain(min(gains), from_power, 1)
    if is_refuted or fall_of(from_power.model.isf.value) > MIN_FALL:
        return _helped_by_image(free)
    if np.sort(1 - from_power.model.isf.value[-1])[-3] > MIN_FALL:  # Most of the fall lies before the first lag.
        from_power = fitted_with_own_weights(from_power.model.adding(AxialMotion()))
    return from_power


def _continued(plain: Model, earlier: Fit) -> Fit | None:
    """Return the fit that goes on from an earlier one of the same run, or None where a fresh start could end elsewhere.

    Where the decay alone fixes A there is one minimum, and the fit must meet the same test as a fresh one.
    """
    if fall_of(earlier.model.isf.value) <= MIN_FALL:
        return None
    model = start.from_earlier_fit(plain, earlier.model).renewed()
    for _ in range(2):
        fit = fitted_once_more(model)
        if has_settled(fit):
            return fit if fit.converged and fall_of(fit.model.isf.value) > MIN_FALL else None
        model = fit.model
    return None


def _helped_by_image(free: Fit) -> Fit:
    """Add the image's measure of the steps to a fit of the decay alone, unless that is twice as sure already.

    A video codec holds small changes back, which the image would take for small steps, so there the decay stands alone.
    """
    if free.observed.lossy:
        return free
    datum = ProbePower().renewed(free.model)
    if not (datum.share and datum.share.from_image and datum.share.is_closed):
        return free
    log_msd = free.quantity(free.model["log_msd"])[lag_of_image(free.model)]
    if log_msd.whole_error.max() / 1.96 < datum.share.error / 2:
        return free
    return fitted_with_own_weights(free.model.adding(datum))


def balanced(fit: Fit) -> Fit:
    """Weigh the decay against the image and the power spectrum by how much it truly scatters.

    The weights take the bands as independent. A few probes that stay in view tie them together, and then the shape of
    the decay says far less of A than the weights expect.
    """
    for _ in range(2 if fit.observed.image_steps else 0):
        datum = fit.model.find(ProbePower)
        if not datum or datum.stands_alone:
            break
        (evidence,) = datum.evidence(fit.model)
        (row,) = fit.point.jacobian_of(evidence)
        of_datum = min(float(row @ fit.point.covariance @ row), 0.999)  # its weight in the scale
        draws = fit.response_to_draws @ row - (0 if evidence.draws is None else evidence.draws[:, 0])
        residual = Quantity(np.array(0.0), fit.short_run_factor * draws, fit.degrees_of_freedom())
        # The decay's true standard error, over the one that the weights expect of it.
        scatter = np.hypot(residual.sampling_error() / 1.96, np.linalg.norm(fit.response_to_speckle @ row))
        excess = float(scatter) / np.sqrt(of_datum * (1 - of_datum))
        if excess < MIN_EXCESS * datum.emphasis:
            break
        fit = fitted_with_own_weights(fit.model.without(datum.name).adding(replace(datum, emphasis=excess)))
    return fit


def _chi_squared_of(fit: Fit, *, like: Fit) -> float:
    """Return a fit's chi-squared with another's weights, so that the two can be compared."""
    others = {effect.name: effect for effect in like.model.effects}
    effects = tuple(
        effect if isinstance(effect, FreeMsd) else others.get(effect.name, effect) for effect in fit.model.effects
    )
    model = Model(fit.observed, effects, fit.model.parameters, fit.model.values)
    return linearised(model, like.point.weights).chi_squared
