"""The steps of inference, from a Snapshot to an Estimate. The same Snapshot and settings give the same Estimate."""

import math
from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.data.snapshot import BlockSums, Snapshot
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.models.beat import fit_beat
from rt_ddm.inference.models.distribution import distribution_of
from rt_ddm.inference.models.model_fit import fit_model
from rt_ddm.inference.models.model_table import chosen_model
from rt_ddm.inference.msd import ddm_uq
from rt_ddm.inference.msd.anisotropy import directed_flow
from rt_ddm.inference.msd.changes import changes
from rt_ddm.inference.msd.directions import directions_of
from rt_ddm.inference.msd.fit import Fit, fit_msd
from rt_ddm.inference.msd.reportable_lags import MIN_LAGS
from rt_ddm.inference.msd.transport import MIN_FALL, NoMsd, Transport, transport_of
from rt_ddm.inference.structure.band_selection import MIN_BANDS, first_lag_at_high_q, moving_bands, top_bands
from rt_ddm.inference.structure.bands import bands_of
from rt_ddm.inference.structure.common_motion import common_motion
from rt_ddm.inference.structure.events import (
    Event,
    EventKind,
    at_one_brightness,
    blocks_touched,
    events_in,
    set_aside,
    sharpness,
    without_blocks,
)
from rt_ddm.inference.structure.interleaving import interleaved_series
from rt_ddm.inference.structure.lamp import lamp
from rt_ddm.inference.structure.noise_floor import floor_estimates
from rt_ddm.inference.structure.oscillation import MIN_DIP, MIN_REPEATS, oscillation_in
from rt_ddm.inference.structure.structure_function import Observed, band_sums, observe, power_spectrum
from rt_ddm.inference.structure.temporal_filter import noise_correlation
from rt_ddm.options.calibration import calibrate
from rt_ddm.options.settings import Settings

LOWEST_RING = 3  # the first two have few modes, and feel the shading and the frame's edges most
MIN_BLOCKS = 8
MAX_CUTS = 3  # a sample may change more than once


def estimate_from(snapshot: Snapshot, settings: Settings) -> Estimate:
    """Of the latest steady stretch, where the sample has changed and then settled."""
    calibration = calibrate(settings, snapshot.metadata, snapshot.log.measured_interval)
    first = snapshot.first_frame
    empty = Estimate(
        settings,
        calibration,
        snapshot.log,
        snapshot.metadata,
        first_frame=first,
        first_used=first,
        thinned=snapshot.thinned,
    )
    if (sums := snapshot.sums) is None or not sums.lags.size:
        return empty
    if not settings.fits_beat and (series := interleaved_series(sums)):
        return replace(empty, interleaved=series)
    empty = replace(empty, floors=floor_estimates(sums), field_width=max(sums.geometry.height, sums.geometry.width))
    start, end, _ = settings.in_frames(snapshot.metadata)
    misplaced = [Event(EventKind.UNWANTED, low - first, high - first) for low, high in snapshot.log.misplaced]
    events = events_in(sums, snapshot.motion, misplaced)
    events += [Event(EventKind.UNWANTED, 0, start - first)] if start > first else []
    events += [Event(EventKind.UNWANTED, int(end) - first, sums.span)] if end < first + sums.span else []
    estimate = whole_run = _without_events(empty, snapshot, sums, events)
    for _ in range(0 if settings.segment else MAX_CUTS):
        steady = estimate.changes.steady_from if estimate.changes else None
        if steady is None or steady > sums.span - (MIN_BLOCKS + 1) * sums.block_length:
            break
        cut = Event(EventKind.CHANGED, 0, math.ceil(steady / sums.block_length) * sums.block_length)
        later = [event for event in events if event.end > cut.end]
        estimate = replace(_without_events(empty, snapshot, sums, [cut, *later]), whole_run=whole_run)
    return estimate


def _without_events(empty: Estimate, snapshot: Snapshot, sums: BlockSums, events: list[Event]) -> Estimate:
    """Each step is skipped where the one before it has no answer."""
    settings = empty.settings
    sums = without_blocks(at_one_brightness(sums, events), set_aside(sums, events))
    blocks = band_sums(sums, set_aside(sums, events))
    if blocks.lag_rows.size < MIN_LAGS or blocks.time.size < MIN_BLOCKS:
        return empty
    observed = observe(sums, blocks)
    first_used = snapshot.first_frame + int(np.argmax(sums.frames > 0)) * sums.block_length
    if settings.fits_beat:
        aside = blocks_touched(len(snapshot.beat.pairs), snapshot.beat.block_length, events) if snapshot.beat else None
        beat = fit_beat(snapshot.beat, aside)
        empty = replace(empty, beat=beat)
        if not beat.failure:  # Such motion has no MSD.
            return replace(empty, observed=observed, events=tuple(events), first_used=first_used)
    if (common := common_motion(snapshot.motion, observed.lags, events)) and common.msd.any():
        observed = replace(observed, common_msd=common.msd, common_doubt=common.sampling_doubt)
    if common:
        observed = replace(observed, is_even=common.motion.whole.is_spread)
    light = lamp(sums, blocks, observed)
    bands = bands_of(sums.geometry)
    known = None if snapshot.noise_floor is None else bands.unmix @ (snapshot.noise_floor * sums.geometry.counts)
    if snapshot.static_power is not None:
        observed = replace(observed, static_power=bands.unmix @ (snapshot.static_power * sums.geometry.counts))
    estimate = from_observed(
        replace(
            empty,
            first_used=first_used,
            ends_set_aside=any(e.end >= sums.span and e.kind is not EventKind.UNWANTED for e in events),
            lamp=light,
            events=tuple(events),
            common=common,
            noise_correlation=None if snapshot.metadata.lossy_codec else noise_correlation(observed),
        ),
        replace(observed, lamp=light.term, lossy=bool(snapshot.metadata.lossy_codec)),
        bands.first_ring + 1 >= LOWEST_RING,
        known,
    )
    if settings.method == "ddm-uq" and not estimate.oscillation:
        estimate = replace(estimate, paper=_paper(estimate, observed, sums, known))
    # The blend of two samples has no single MSD, and still shows when they were swapped.
    if not (fit := estimate.fit if estimate.no_msd is NoMsd.INCONSISTENT else estimate.accepted_fit):
        return estimate
    watched = observed.lags[estimate.transport.decade[-1]] if estimate.transport else 0.0
    if estimate.model and estimate.model.model.swimming:  # The cells in view change slowly, by chance.
        watched = max(watched, estimate.model.memory)
    with np.errstate(all="ignore"):
        return replace(
            estimate,
            changes=changes(
                fit,
                blocks.time,
                blocks.pairs,
                blocks.differences[..., estimate.used],
                sharpness(sums)[blocks.block_rows],
                watched,
            ),
            directed_flow=directed_flow(fit),
        )


def from_observed(base: Estimate, observed: Observed, allowed: Mask, known_floor: Floats | None) -> Estimate:
    """The part that needs no time blocks."""
    settings, scale = base.settings, base.calibration
    used = moving_bands(observed, allowed & _in_range(base, observed.q))
    base = replace(base, observed=observed, used=used)
    if np.count_nonzero(used) < MIN_BANDS:
        return base
    moving = observed.in_bands(used)
    base = replace(base, oscillation=oscillation_in(moving))
    exposure = min(scale.exposure / scale.time, 1.0) if scale.exposure and scale.frame_interval else None
    quiet = None if used[top_bands(observed.q)].any() else first_lag_at_high_q(observed)

    def fitted(data: Observed) -> tuple[Fit, Transport | NoMsd]:
        fit = fit_msd(data, None if known_floor is None else known_floor[used], quiet)
        if not np.isfinite(fit.msd.draws).all():
            raise np.linalg.LinAlgError("the errors are not finite")
        return fit, transport_of(fit, remove_drift=settings.remove_drift, exposure=exposure)

    # A fit that strays overflows on its way. Its result is checked instead.
    with np.errstate(all="ignore"):
        try:
            fit, transport = fitted(moving)
        except np.linalg.LinAlgError:
            return base
        if base.oscillation:
            if isinstance(transport, NoMsd) or not _rises(fit, transport):
                return replace(base, common=None)  # The image does not move as one, or it would have been steadied.
            base = replace(base, oscillation=None)  # The fit has put it down to flow or the lamp.
        if settings.distribution and fit.model.fall > MIN_FALL:
            base = replace(base, distribution=distribution_of(fit, None if isinstance(transport, NoMsd) else transport))
        if isinstance(transport, Transport) and (directions := directions_of(fit, transport, fitted)):
            base, transport = replace(base, directions=directions), directions.mean
        model = None
        if chosen := chosen_model(settings):
            model = fit_model(fit, chosen, fit.observed.q / scale.length, fit.observed.lags * scale.time)
    if isinstance(transport, NoMsd):
        return replace(base, fit=fit, no_msd=transport, model=model)
    return replace(base, fit=fit, transport=transport, model=model)


def _rises(fit: Fit, transport: Transport) -> bool:
    """Whether the fitted MSD is reported from the first lag on, and never falls far below an earlier value."""
    msd = fit.msd.value[MIN_REPEATS * fit.observed.lags <= fit.observed.duration]
    return transport.rows[0] == 0 and bool(np.all(msd > (1 - MIN_DIP) * np.maximum.accumulate(msd)))


def _in_range(estimate: Estimate, q: Floats) -> Mask:
    q = q / estimate.calibration.length
    return (q >= (estimate.settings.q_min or 0)) & (q <= (estimate.settings.q_max or np.inf))


def _paper(
    estimate: Estimate, observed: Observed, sums: BlockSums, known: Floats | None
) -> ddm_uq.PaperEstimate | None:
    settings, ring = estimate.settings, bands_of(sums.geometry).first_ring + 1
    return ddm_uq.ddm_uq(
        observed,
        (ring >= ddm_uq.FIRST_RING) & (ring <= ddm_uq.LAST_RING) & _in_range(estimate, observed.q),
        np.full(ring.size, estimate.floors.preferred if estimate.floors else 0.0) if known is None else known,
        power_spectrum(sums) if settings.amplitude == "power" else None,
        float(np.hypot(*estimate.accepted_fit.model.velocity)) if estimate.accepted_fit else 0.0,
        remove_drift=settings.remove_drift,
    )
