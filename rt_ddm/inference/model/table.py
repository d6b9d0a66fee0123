"""Every physical effect that the fit tries by itself."""

from rt_ddm.inference.model.effects.amplitude import Amplitude
from rt_ddm.inference.model.effects.axial import AxialMotion
from rt_ddm.inference.model.effects.coloured_noise import ColouredNoise
from rt_ddm.inference.model.effects.common_motion import MicroscopeMotion
from rt_ddm.inference.model.effects.compression import Compression
from rt_ddm.inference.model.effects.exposure import ExposureBlur
from rt_ddm.inference.model.effects.few_particles import FewParticles
from rt_ddm.inference.model.effects.flow import Flow
from rt_ddm.inference.model.effects.lamp import ChangingLamp
from rt_ddm.inference.model.effects.leakage import Leakage
from rt_ddm.inference.model.effects.masking import Masking
from rt_ddm.inference.model.effects.moving_dust import MovingDust
from rt_ddm.inference.model.effects.noise import Noise
from rt_ddm.inference.model.effects.non_gaussian import NonGaussian
from rt_ddm.inference.model.effects.optics import Defocus
from rt_ddm.inference.model.effects.overlap import Overlap
from rt_ddm.inference.model.effects.plateau_limit import PlateauLimit
from rt_ddm.inference.model.effects.ring_width import RingWidth
from rt_ddm.inference.model.model import Effect

EFFECTS: list[type[Effect]] = [
    Amplitude,
    Noise,
    ColouredNoise,
    ChangingLamp,
    AxialMotion,
    Defocus,
    ExposureBlur,
    NonGaussian,
    Flow,
    Overlap,
    MovingDust,
    MicroscopeMotion,
    PlateauLimit,
    RingWidth,
    FewParticles,
    Compression,
    Leakage,
    Masking,
]
