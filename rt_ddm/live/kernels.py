"""Compiles or loads every kernel ahead of a run, so that no frame has to wait for one."""

from functools import cache

from rt_ddm.correlator.backend_choice import warm_up
from rt_ddm.inference.model.lag_covariance import warm_up_weights
from rt_ddm.intake.change_sums import warm_up_change_sums
from rt_ddm.intake.screening.torn_frames import warm_up_torn_frames
from rt_ddm.intake.tile_tracker import warm_up_tracker


@cache
def warm_up_kernels(backend: str) -> None:
    warm_up(backend)
    warm_up_torn_frames()
    warm_up_tracker()
    warm_up_change_sums()
    warm_up_weights()
