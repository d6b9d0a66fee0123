"""Tells cheaply whether a run that has converged, and goes on, still says what it said at its last check."""

from dataclasses import dataclass

import numpy as np

from rt_ddm.data.arrays import Floats, Ints, Mask
from rt_ddm.data.snapshot import BlockSums, FrameLog, Snapshot
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.stopping.goal import watched_rows
from rt_ddm.inference.stopping.history import MAX_GROWTH, MAX_SKIPPED_FRAMES
from rt_ddm.inference.structure.bands import bands_of

MAX_SHIFT = 0.25  # of the precision, by which the MSD may have moved at any watched lag


@dataclass(frozen=True)
class LastCheck:
    log: FrameLog
    lags: Ints  # the watched ones
    used: Mask  # the bands
    structure_function: Floats  # (lags, used bands)
    response: Floats  # of log MSD at each lag to that

    @classmethod
    def of(cls, estimate: Estimate, sums: BlockSums) -> "LastCheck | None":
        """Return None where the run has no MSD, or is fitted with a model that may change while the MSD does not."""
        fit = estimate.accepted_fit
        if not (fit and estimate.transport) or estimate.model or estimate.events:
            return None
        rows = watched_rows(estimate, estimate.transport)
        pull = (fit.point_weights * fit.model.by_log_msd)[rows]
        response = pull / fit.information[rows].sum(axis=1, keepdims=True)
        lags = fit.observed.lags[rows].astype(int)
        return cls(estimate.log, lags, estimate.used, _in_bands(sums, lags)[:, estimate.used], response)

    def stands_for(self, snapshot: Snapshot, precision: float) -> bool:
        """Tell whether the frames since then have been whole, and have hardly moved the MSD, to first order."""
        then, now, sums = self.log, snapshot.log, snapshot.sums
        is_recent = now.analyzed < min(MAX_GROWTH * then.analyzed, then.analyzed + MAX_SKIPPED_FRAMES)
        if not (sums and is_recent and _faults(now) == _faults(then) and np.isin(self.lags, sums.lags).all()):
            return False
        change = _in_bands(sums, self.lags)[:, self.used] - self.structure_function
        return bool(np.abs(np.sum(self.response * change, axis=1)).max() < MAX_SHIFT * precision)


def _in_bands(sums: BlockSums, lags: Ints) -> Floats:
    """Return the whole run's D: (lags, bands)."""
    rows = np.searchsorted(sums.lags, lags)
    per_pair = sums.differences[:, rows].sum(axis=0) / sums.pairs[:, rows].sum(axis=0)[:, None]
    return per_pair @ bands_of(sums.geometry).unmix.T


def _faults(log: FrameLog) -> tuple[object, ...]:
    return log.dropped, log.bad, log.duplicates, log.torn, log.restarts, log.misplaced, log.rate_changes
