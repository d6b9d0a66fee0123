"""The microscope's own unsteady motion, such as drift that changes. Its MSD adds to the particles'.

It is measured from the tiles of the image, in `structure/common_motion.py`, since D cannot tell the two apart.
"""

import numpy as np

from rt_ddm.inference.model.model import Effect, Model
from rt_ddm.inference.numerics.budget import Source, Systematic
from rt_ddm.inference.numerics.dual import Dual
from rt_ddm.inference.structure.common_motion import GAIN_ERROR
from rt_ddm.inference.structure.structure_function import Observed


class MicroscopeMotion(Effect):
    name = "common_motion"
    source = Source("stage", "the microscope's own motion", "keep the microscope still, and let the stage settle")

    @classmethod
    def applies(cls, observed: Observed) -> bool:
        return observed.common_msd is not None

    def displacement(self, model: Model) -> Dual:
        assert model.observed.common_msd is not None
        return Dual(model.observed.common_msd[:, None])

    def systematics(self, model: Model) -> list[Systematic]:
        measured = model.observed.common_msd
        error = model.observed.common_error
        assert measured is not None and error is not None
        return [
            Systematic(self.source, 1.96 * part / np.abs(model.msd.value[:, 0]))
            for part in (GAIN_ERROR * measured, error)
        ]
