"""What the checks share. A fault must be both beyond chance and large enough to matter."""

from rt_ddm.inference.estimate import Estimate

LEVEL = 0.999  # of each test. It is strict, since a clean run takes about ten of them.


def in_time_units(estimate: Estimate, frames: float) -> str:
    unit = estimate.calibration.time_unit
    return f"{frames * estimate.calibration.time:.3g} {'frames' if unit == 'frame' else unit}"


def frame_rate(estimate: Estimate, factor: float) -> str:
    if interval := estimate.calibration.frame_interval:
        return f"the frame rate to about {float(f'{factor / interval:.1g}'):g} fps"
    return f"the frame rate about {factor:.0f} times"
