"""A lossy codec. It places a block of the image to a quarter of a pixel, and holds it still until it has moved enough.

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


class Compression(Effect):
    name = "compression"
    source = Source("compression", "compression", "record without compression")
    needs_msd = True

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.lossy

    def systematics(self, model: Model) -> list[Systematic]:
        lags = model.observed.lags
        msd = model.msd.value[:, 0]
        early = first_decade(lags)
        intercept = line_weights(lags[early])[0] @ msd[early]
        # The more harm a codec has done, the worse the model fits.
        chi_squared = np.mean(model.residual * weigh(band_weights(model), model.residual))
        harm = np.sqrt(max(chi_squared / USUAL_CHI_SQUARED, 1))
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
