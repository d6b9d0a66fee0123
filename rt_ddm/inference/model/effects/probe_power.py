"""One more datum for A, for probes that move by less than their own size: their share of the power spectrum.

Where f hardly falls, the decay fixes only A times the MSD. `probe_share.py` finds that share, and this effect holds the
fit to it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.data.local_change import LAG
from rt_ddm.inference.model.effects.optics import Defocus
from rt_ddm.inference.model.effects.power_spectrum import SPECKLE, PowerShares, power_shares
from rt_ddm.inference.model.effects.probe_share import ProbeShare, above_what_has_changed, probe_share
from rt_ddm.inference.model.model import Effect, Evidence, Model
from rt_ddm.inference.model.weights import point_weights
from rt_ddm.inference.numerics.budget import SAMPLING, Source, Systematic
from rt_ddm.inference.numerics.dual import Dual

DUST = Source("dust", "dust that may pass for probes", "give --background a recording of the empty cell")
FIRM = 0.03  # a standard error that outweighs the shape of a decay that hardly falls
AROUND = 4  # times the image's lag


@dataclass(frozen=True)
class ProbePower(Effect):
    name = "power_spectrum"
    source = DUST
    needs_msd = True
    stands_alone: bool = False  # whether f falls too little for its shape to have a say, however wide the bounds are
    emphasis: float = 1.0  # by which it counts more than its error says, against a decay that scatters more than that
    bands: PowerShares | None = None
    share: ProbeShare | None = None
    # The image is held against a mean over the lags around its own, or the fit would bend that one lag to meet it.
    lag_weights: Floats | None = None  # (lags,), up to the last that counts
    log_msd: float = 0.0  # that mean, as it is at this share
    of_optics: tuple[Systematic, ...] = ()  # shifts of log MSD

    def renewed(self, model: Model) -> Self:
        bands = power_shares(model)
        share = probe_share(model, bands)
        share = above_what_has_changed(share, model, bands) if self.stands_alone else share
        information = np.sum(point_weights(model) * model.by_log_msd**2, axis=1) + 1e-300
        around = information[: np.searchsorted(model.observed.lags, AROUND * LAG) + 1]
        lag_weights = around / around.sum()
        log_msd = lag_weights @ _log_msd(model, lag_weights.size).value[:, 0] + np.log(bands.mean(model) / share.value)
        renewed = replace(self, bands=bands, share=share, lag_weights=lag_weights, log_msd=float(log_msd))
        return renewed.with_optics_of(model)

    def with_optics_of(self, model: Model) -> Self:
        optics = model.find(Defocus)
        return replace(self, of_optics=tuple(optics.systematics(model)) if optics else ())

    def evidence(self, model: Model) -> list[Evidence]:
        if not (self.bands and self.share and self.lag_weights is not None):
            return []
        share = self.share
        error = min(share.error, FIRM) if self.stands_alone else share.error / self.emphasis
        lag_weights = self.lag_weights if share.from_image else np.ones(1)
        of_power = (1 - share.from_image) / error
        by_power = (model.amplitude / (share.value * self.bands.from_power) - 1) * of_power
        by_image = (self.log_msd - _log_msd(model, lag_weights.size)) * (share.from_image / error)
        per_power = self.bands.weights * self.bands.ratios(model) / (share.value * self.bands.from_power)
        systematics = tuple(
            Systematic(source, np.log([bound / share.value]) * np.sqrt(part) / error, is_one_sided=True)
            for bound in (share.low, share.high)
            for source, part in (
                (SAMPLING, share.sampling_share),
                (DUST if bound < 1 else SPECKLE, 1 - share.sampling_share),
            )
        )
        # Optics that are not known enlarge the image's steps as they do the decay's.
        systematics += tuple(
            replace(one, shift=-lag_weights[None] @ one.shift[: lag_weights.size] * share.from_image / error)
            for one in self.of_optics
        )
        return [
            Evidence(
                by_power + by_image,
                lags=np.arange(lag_weights.size),
                mixing=np.outer(lag_weights, self.bands.weights).reshape(1, -1),
                draws=_draws_of_power(model) @ per_power[:, None] * of_power,
                systematics=systematics,
            )
        ]


def _log_msd(model: Model, count: int) -> Dual:
    """Return it at the first so many lags."""
    return model.msd.at(np.arange(count)).clip(1e-12).log()


def _draws_of_power(model: Model) -> Floats:
    """Return those of 2 P. Probes that fade or leave the focus change P as they change D, and that cancels."""
    observed = model.observed
    return np.zeros(observed.draws[:, 0].shape) if observed.power_draws is None else 2 * observed.power_draws
