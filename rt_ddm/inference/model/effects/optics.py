"""Motion along the optical axis, as the optics show it at each q.

The image's mode q is made of the sample's waves (q, qz), with the spread of qz that `optics/transfer.py` gives. So f
gains the mean of exp(-qz^2 MSD / 4). With the mean <qz^2> and the shape s of that spread, it is

    g = (1 + s <qz^2> MSD / 2)^(-1 / 2s).

In incoherent light <qz^2> goes as q^2, which no fit can tell from faster particles, so it must come from the aperture.
Transmitted light has a part in q^4 too, which needs only the pixel size, and which the data show where it matters.
"""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats
from rt_ddm.inference.model.effects.axial import axial_exponent
from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.model.parameters import Parameter, Prior
from rt_ddm.inference.model.weights import shift_of_log_msd
from rt_ddm.inference.numerics.budget import Quantity, Source, Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.optics.expectation import Expectation, expectation
from rt_ddm.inference.optics.spectrum import Spectrum
from rt_ddm.inference.structure.structure_function import Observed


@dataclass(frozen=True)
class Defocus(Effect):
    """Its parameter is the share of the ideal microscope's <qz^2> that this one has."""

    name = "optics"
    source = Source("optics", "particles out of focus", "use a lower numerical aperture")
    needs_msd = True
    spectrum: Spectrum | None = None  # None until a fit has shown it

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.set_up.tells_something

    def parameters(self, observed: Observed) -> list[Parameter]:
        expected = self.expected(observed)
        prior = Prior(expected.share, expected.share_spread, self.source)
        return [Parameter("defocus_share", expected.share, low=0.0, prior=prior)] if prior.spread else []

    def exponent(self, model: Model) -> Dual | None:
        if not model.parameters[self.name]:
            return None
        ideal = self.expected(model.observed).ideal
        return axial_exponent(model["defocus_share"] * ideal.mean, Dual(ideal.shape), model.msd)

    def systematics(self, model: Model) -> list[Systematic]:
        """Each other microscope that this may be would give a smaller or a larger MSD."""
        expected = self.expected(model.observed)
        fitted = model.observed.q**2 + _fitted_share(model) * expected.ideal.mean
        return [
            Systematic(source, _shift_from(model, more / fitted), is_one_sided=True) for source, more in expected.others
        ]

    def expected(self, observed: Observed) -> Expectation:
        return expectation(observed.set_up, self.spectrum, observed.q)


def _shift_from(model: Model, excess: Floats) -> Floats:
    """Return the shift of log MSD at each lag, if q^2 + <qz^2> is truly larger by this share in each band."""
    return -shift_of_log_msd(model, model.by_log_msd * np.log1p(excess))


def _fitted_share(model: Model) -> float:
    return model.values["defocus_share"].item() if model.parameters[Defocus.name] else 0.0


def whole_wave_number(model: Model) -> Floats:
    """Return sqrt(q^2 + <qz^2>), from the optics alone. Motion that is alike in three dimensions decays with that."""
    q = model.observed.q
    if not (defocus := model.find(Defocus)):
        return q
    expected = defocus.expected(model.observed)
    return np.sqrt(q**2 + expected.share * expected.ideal.mean)


def allowing_for_optics(answer: Quantity, model: Model, power: float = 1.0) -> Quantity:
    """Add the errors of `whole_wave_number` to an answer that goes as its square to minus this power: 1 for a D."""
    if not (defocus := model.find(Defocus)):
        return answer
    expected = defocus.expected(model.observed)
    squared = whole_wave_number(model) ** 2
    fitted = (_fitted_share(model) - expected.share) * expected.ideal.mean
    spread = 1.96 * expected.share_spread * expected.ideal.mean * bool(expected.share)

    def shift(more: Floats) -> Floats:
        return power * answer.value * _shift_from(model, more / squared)[0]

    for source, more in [(defocus.source, fitted), *expected.others]:
        answer = answer.allowing(source, shift(more), is_one_sided=True)
    return answer.allowing(defocus.source, shift(spread))
