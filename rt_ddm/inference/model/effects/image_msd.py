"""Compares a model's MSD with the steps that the image itself shows, which dust does not enter.

With W the power that a filter passes, the image's squared gradient over twice its squared change should be

    sum W A q^2 (1 + f) / 8 sum W A (1 - f),

which is 1 / MSD for small steps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.local_change import LAG, passed_noise, passed_power
from rt_ddm.inference.model.effects.axial import AxialMotion, expected_q_z_squared
from rt_ddm.inference.model.effects.non_gaussian import NonGaussian
from rt_ddm.inference.model.effects.optics import Defocus
from rt_ddm.inference.model.model import Model
from rt_ddm.inference.structure.image_steps import ImageSteps

# Standard deviations over the MSD, from simulations.
SHARED_ERROR = 0.025  # The sharpest probes are not the average ones.
ERROR_OF_A_SCALE = 0.025  # Each scale favours other probes.
MAX_DIMMING = 0.07  # Beyond that, what is static is stuck probes, which dim nothing.
ROUNDING = 0.015  # for each unit of a codec's noise, which follows the image as the probes' change does
SHOT_NOISE_ERROR = 0.1  # of what is taken out
MAX_COLOUR = 100.0  # of the noise at these scales over that at one pixel. Beyond it, the latter is only rounding.
AXIAL_SCATTER = 2.0  # of one probe's motion along the axis, over the mean. It shows far more out of focus than in it.
UNSEEN_SLICE = 0.1  # of the qz^2 that may be expected of a thin focus


@dataclass(frozen=True)
class ImageRatio:
    """The model's MSD over the one that the image shows."""

    value: float
    error: float  # its standard error
    sampling_share: float  # of its variance, which more frames shrink


def lag_of_image(model: Model) -> int:
    """Return the place of the image's lag among the model's, or of the last one."""
    return min(int(np.searchsorted(model.observed.lags, LAG)), model.observed.lags.size - 1)


def msd_over_image(model: Model) -> ImageRatio | None:
    """Return the weighted mean over the scales, or None where the image shows nothing."""
    observed = model.observed
    steps = observed.image_steps
    if not (steps and steps.scales.size and LAG in observed.lags):
        return None
    scales = _Scales(model, steps)
    expected = scales.expected
    ratio = 1.0
    for _ in range(3):  # The errors depend on the ratio.
        covariance = scales.covariance(ratio)
        weights = np.diag(covariance) ** -2  # The scales share much of their errors, so the best should lead.
        weights /= weights.sum()
        variance = float(weights @ covariance @ weights)
        ratio = max(float(weights @ (scales.measured / expected)), variance**0.5 / 2)
    over_time = float(np.sum((weights / expected @ steps.by_block) ** 2))
    variance = max(variance, over_time)
    # A drift is in the steps too, and the error of the whole falls on the part that is the probes' own.
    own_share = scales.inverse_msd(model.isf.value) / scales.inverse_msd(model.isf_at_rest)
    error = variance**0.5 / min(float(weights @ own_share), 1.0)
    return ImageRatio(ratio, error, over_time / variance) if 0 < error < np.inf else None


class _Scales:
    """What the model expects at each scale of the image, beside what is measured there."""

    def __init__(self, model: Model, steps: ImageSteps) -> None:
        observed = model.observed
        self._model = model
        self._steps = steps
        self._row = lag_of_image(model)
        self._amplitude = model.amplitude.value[0]
        self._power, self._gradient = (part[steps.scales] * observed.modes for part in passed_power(observed.q))
        self._floor = self._power @ model.floor.value[self._row] / self._power.sum(axis=1)  # B
        self._white_change, white_gradient = passed_noise()[steps.scales].T
        self._q_squared_of_noise = 4 * white_gradient / self._white_change
        self._may_be_a_slice = observed.set_up.optics.imaging in (None, "confocal")

    def inverse_msd(self, isf: Floats) -> Floats:
        """Return what each scale gives for this f (lags, bands), in 1 / px^2."""
        at_the_lag = isf[self._row]
        gradient = self._gradient @ (self._amplitude * (1 + at_the_lag))
        return gradient / (8 * self._power @ (self._amplitude * (1 - at_the_lag)))

    @cached_property
    def expected(self) -> Floats:
        return self._in_plane * np.exp(-self._axial - self._uneven)

    @cached_property
    def measured(self) -> Floats:
        """The image's 1 / MSD, without the shot noise that was left in."""
        left_in = self._shot_noise_left_in
        return (self._steps.inverse_msd - left_in * self._q_squared_of_noise / 8) / np.maximum(1 - left_in, 0.1)

    def covariance(self, ratio: float) -> Floats:
        """Return that of the measured over the expected, where that is truly `ratio`."""
        inverse_msd = ratio * self.expected
        dust = self._steps.dust(inverse_msd, self._noise_share, self._q_squared_of_noise)
        relative = self._steps.variance_of_a_probe(dust, self._noise_share)
        relative += (AXIAL_SCATTER * self._axial) ** 2
        scatter = self._steps.covariance(relative * inverse_msd**2, self._model.observed.particles)
        # Dust dims a bright probe more than the background, which gives it gradients that do not move.
        brightness = 1 + self._steps.shot_noise / (self._steps.mean_change * self._noise_share + 1e-300)
        dimming = np.clip(dust * (brightness**2 - 1), 0, MAX_DIMMING)
        systematic = self._systematic + np.outer(dimming, dimming)
        return scatter / np.outer(self.expected, self.expected) + ratio**2 * systematic

    @cached_property
    def _systematic(self) -> Floats:
        """The relative covariance of the errors that all probes share."""
        observed = self._model.observed
        steps = self._steps
        q_squared = self._gradient @ self._amplitude / (self._power @ self._amplitude)
        of_slice = UNSEEN_SLICE * expected_q_z_squared(observed) / q_squared * self._may_be_a_slice
        large_steps = (q_squared / self.expected / 4) ** 2 / 4  # The formula is exact to second order in q^2 MSD.
        rounding = ROUNDING * steps.mean_change * self._noise_share * (observed.is_jpeg or observed.lossy)
        shot_noise = np.hypot(SHOT_NOISE_ERROR * steps.shot_noise, self._shot_noise_left_in / 2)
        alike = np.ones(q_squared.size)
        shared = np.array(
            [SHARED_ERROR * alike, self._axial / 2, self._uneven * alike, of_slice, large_steps, rounding, shot_noise]
        )
        return shared.T @ shared + np.diag(ERROR_OF_A_SCALE**2 * alike)

    @cached_property
    def _in_plane(self) -> Floats:
        return self.inverse_msd(self._model.holding_all().without(AxialMotion.name, Defocus.name).isf.value)

    @cached_property
    def _axial(self) -> Floats:
        """The log of what motion along the axis adds to the image's MSD. Half of it is an error.

        That is the optics' part, and a quarter of a slice's, since the image leans on the probes in focus. A confocal's
        pinhole makes a slice, which a fit cannot always see. It adds about as much as the optics do.
        """
        with_optics = self.inverse_msd(self._model.holding_all().without(AxialMotion.name).isf.value)
        of_optics = np.log(self._in_plane / with_optics)
        of_slice = np.log(with_optics / self.inverse_msd(self._model.isf.value)) / 4 * self._may_be_a_slice
        observed = self._model.observed
        if observed.set_up.optics.imaging != "confocal":
            return of_optics + of_slice
        optics = Defocus().expected(observed)  # A slice looks flat, and is not.
        more = optics.share * optics.ideal.mean / observed.q**2
        of_optics = np.log1p(self._gradient @ (self._amplitude * more) / (self._gradient @ self._amplitude))
        return of_optics + np.maximum(of_slice, of_optics)

    @cached_property
    def _uneven(self) -> float:
        """The same for probes that differ, of which the image leans on the faster. Its error is as large."""
        spread = self._model.find(NonGaussian)
        return float(np.log1p(spread.alpha(self._model).value[self._row, 0])) / 2 if spread else 0.0

    @cached_property
    def _noise_share(self) -> Floats:
        """Of the whole image's squared change."""
        geometry = self._model.observed.geometry
        assert geometry is not None
        noise = self._floor * self._white_change * geometry.height * geometry.width / 2  # There are so many modes.
        return noise / (noise + self._power @ (self._amplitude * (1 - self._model.isf.value[self._row])))

    @cached_property
    def _shot_noise_left_in(self) -> Floats:
        """Over the weighted change. A camera that smooths has more noise at these scales than at that of a pixel."""
        colour = self._floor / (self._steps.white_floor + 1e-300)
        return self._steps.shot_noise * np.clip(colour - 1, -1, MAX_COLOUR)
