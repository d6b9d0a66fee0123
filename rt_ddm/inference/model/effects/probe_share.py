"""How much of the power spectrum is the probes', from two measurements besides the decay.

The image shows the size of the steps, whatever the dust. And no more than all of the power spectrum can move.
"""

from dataclasses import dataclass, replace

import numpy as np

from rt_ddm.inference.model.effects.image_msd import msd_over_image
from rt_ddm.inference.model.effects.power_spectrum import PowerShares
from rt_ddm.inference.model.model import Model

UNSEEN_DUST = 0.08  # of the power, where only the spectrum is known. Dust like the probes leaves no trend in q.
LEAST_SHARE = 0.01  # of the value, that stands for a bound of zero
AT_95 = 1.96**2  # the rise of chi-squared at the bounds of an interval
STUCK_PROBES = 6.0  # the chi-squared at which the image overrules a recording of the empty cell, which misses them


@dataclass(frozen=True)
class ProbeShare:
    """A over 2 P - B, as a mean over the bands, with its 95% bounds."""

    value: float
    low: float
    high: float
    from_image: float  # the weight of the image in the value, from 0 to 1
    sampling_share: float = 0.0  # of its variance, which more frames shrink

    @property
    def is_closed(self) -> bool:
        """Whether it has a lower bound."""
        return self.low > LEAST_SHARE * self.value

    @property
    def error(self) -> float:
        """The standard error of its log."""
        return float(np.log(self.high / self.low)) / (2 * 1.96)


def probe_share(model: Model, bands: PowerShares) -> ProbeShare:
    """Return the share of the power spectrum that moves, by the likelihood of both measurements."""
    observed = model.observed
    has_background = observed.static_power is not None
    # What several fields share is the camera's dust alone. That on the glass gets an allowance.
    dust = max(bands.trend(model), 0) + (0.0 if observed.knows_empty_cell else UNSEEN_DUST)
    if ratio := msd_over_image(model):
        now = bands.mean(model)
        of_glass = dust / 1.96 if has_background and not observed.knows_empty_cell else 0.0
        error = float(np.hypot(bands.error, of_glass))
        share = _within_the_whole(now * ratio.value, now * ratio.error, error, has_background=has_background)
        # A change that is alike at all q, as of probes that fade, passes for steps in the image too.
        alike = min(bands.trend(model), 0) * bands.exceeds_at_low_q(model, share.value)
        high = share.value * np.exp(np.hypot(np.log(share.high / share.value), alike))
        return replace(share, high=high, sampling_share=ratio.sampling_share * share.from_image)
    # The spectrum alone is left. Sums without the image's get an allowance, and an image that shows nothing no bound.
    speckle = np.hypot(1.96 * bands.error, min(bands.trend(model), 0))
    is_open = observed.image_steps is not None and not has_background
    return ProbeShare(1.0, LEAST_SHARE if is_open else np.exp(-np.hypot(speckle, dust)), np.exp(speckle), 0.0)


def above_what_has_changed(share: ProbeShare, model: Model, bands: PowerShares) -> ProbeShare:
    """Raise the lower bound to the share of the power that has been seen to change, since that is no dust."""
    changed = float(bands.weights @ (bands.ratios(model) * (1 - model.isf_at_rest[-1])))
    return replace(share, low=max(share.low, min(changed, share.value * (1 - bands.error))))


def _within_the_whole(seen: float, error: float, speckle: float, *, has_background: bool) -> ProbeShare:
    """Join the share that the image shows to a share of 1, which is its upper bound, and is good to `speckle`.

    Chi-squared is ((share - seen) / error)^2, plus ((share - 1) / speckle)^2 above 1. With a recording of the empty
    cell, the second term holds below 1 too.
    """
    if seen > 1:  # The image cannot be surer than its excess over the bound allows.
        error = max(error, np.sqrt(max((seen - 1) ** 2 / 2 - speckle**2, 0)))
    tension = (seen - 1) ** 2 / (error**2 + speckle**2)
    from_image = speckle**2 / (error**2 + speckle**2)
    joint = 1 + from_image * (seen - 1)
    joint_error = error * np.sqrt(from_image)
    if seen < 1 and not (has_background and tension < STUCK_PROBES):
        high = seen + 1.96 * error
        if high > 1:
            high = joint + joint_error * np.sqrt(AT_95 - tension)
        return ProbeShare(seen, max(seen - 1.96 * error, LEAST_SHARE * seen), high, 1.0)
    low = joint - 1.96 * joint_error
    if low < 1 and not has_background:
        low = seen - error * np.sqrt(AT_95 + tension)
    return ProbeShare(joint, max(low, LEAST_SHARE * joint), joint + 1.96 * joint_error, from_image)
