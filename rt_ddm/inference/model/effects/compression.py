"""Lossy compression. JPEG only changes the noise, which then has a spectrum of its own.

A video codec places a block of the image to a quarter of a pixel, and holds it still until it has moved enough.
That erases small changes between frames, which shows as a negative intercept of the MSD. Particles that move little
are frozen for many frames and then jump, so the fit takes most of them for dust, and the rest for faster particles.
A codec also adds noise that follows the image, for which `model/weights.py` allows.
"""

import numpy as np

from rt_ddm.inference.model.effects.power_spectrum import amplitude_from_power
from rt_ddm.inference.model.laws import first_decade, line_weights
from rt_ddm.inference.model.least_squares import weigh
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.weights import USUAL_CHI_SQUARED, band_weights, shift_of_log_msd
from rt_ddm.inference.numerics.budget import Source, Systematic
from rt_ddm.inference.structure.structure_function import Observed

QUANTUM = 0.25  # px, the resolution of motion in H.264 and its kin
LEAST_HELD_BACK = 0.05  # of the MSD, where the model fits as usual
ROUNDING_NOISE = 0.03  # of B, by which it may be off in the bands that carry the fit


class Compression(Effect):
    name = "compression"
    source = Source("compression", "compression", "record without compression")
    needs_msd = True

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.lossy or observed.is_jpeg

    def systematics(self, model: Model) -> list[Systematic]:
        if model.observed.is_jpeg:
            return [Systematic(self.source, shift_of_log_msd(model, ROUNDING_NOISE * model.floor.value))]
        lags = model.observed.lags
        msd = model.msd.value[:, 0]
        early = first_decade(lags)
        intercept = line_weights(lags[early])[0] @ msd[early]
        harm = _harm(model)
        erased = np.hypot(max(-intercept, 0), QUANTUM**2 * harm)
        # It holds the noise still too, so B grows with lag, by up to a third.
        from_noise = shift_of_log_msd(model, model.floor.value / 3 * harm)
        # If what seems static is frozen particles, A is that much larger, and the MSD smaller. Twice that
        # estimate is taken as its bound. Steps of a pixel or more are never held.
        log_share = np.log(model.amplitude.value / amplitude_from_power(model))
        from_static = min(shift_of_log_msd(model, model.by_log_msd * log_share)[early].mean(), 0)
        frozen = 2 * harm * from_static * np.exp(-(msd[0] ** 2))
        return [
            Systematic(self.source, erased / np.abs(msd)),
            Systematic(self.source, -from_noise, is_one_sided=True),
            Systematic(self.source, np.full(lags.size, frozen), is_one_sided=True),
        ]


def held_back(model: Model, disagreement: float, axial_share: float) -> float:
    """Return the log of the factor by which a video codec may have lowered the MSD at all lags.

    It keeps stale detail, so high q decay too slowly, and the truth lies beyond what the low q give. It also renews
    that detail at a pace of its own, which the fit takes for motion along the optical axis. `disagreement` is D from
    the high q less that from the low, and `axial_share` is what leaving out that motion adds, both over D. Blocks
    that jump speed up the high q, and can hide the stale detail from both. The misfit still shows it.
    """
    return LEAST_HELD_BACK * _harm(model) ** 2 + 2 * max(-disagreement, 0) + 2 * max(axial_share, 0)


def _harm(model: Model) -> float:
    """Return the residuals over their usual size, at least 1. The more harm a codec has done, the worse the fit."""
    chi_squared = np.mean(model.residual * weigh(band_weights(model), model.residual))
    return float(np.sqrt(max(chi_squared / USUAL_CHI_SQUARED, 1)))
