"""The steps of inference, from a Snapshot to an Estimate. The same Snapshot and settings give the same Estimate."""

import math
from dataclasses import replace

import numpy as np

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.data.snapshot import BlockSums, Snapshot
from rt_ddm.inference.answers.beat import fit_beat
from rt_ddm.inference.answers.distribution import distribution_of
from rt_ddm.inference.answers.model_fit import fit_model
from rt_ddm.inference.answers.model_table import chosen_model
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.model.effects.flow import velocity_of
from rt_ddm.inference.model.effects.optics import whole_wave_number
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.model.gate import Refusal
from rt_ddm.inference.model.selection import MIN_FALL, fall_of, fit_free_msd
from rt_ddm.inference.msd import ddm_uq
from rt_ddm.inference.msd.changes import Changes
from rt_ddm.inference.msd.directions import directions_of, with_anisotropy
from rt_ddm.inference.msd.transport import Transport, own_msd, transport_of
from rt_ddm.inference.numerics.budget import NEGLIGIBLE, Quantity
from rt_ddm.inference.optics.expectation import SetUp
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
from rt_ddm.inference.structure.noise_floor import fall_at_highest_q, floor_estimates
from rt_ddm.inference.structure.oscillation import MIN_DIP, MIN_REPEATS, oscillation_in
from rt_ddm.inference.structure.structure_function import (
    MIN_BLOCKS,
    MIN_LAGS,
    Observed,
    band_sums,
    observe,
    power_spectrum,
)
from rt_ddm.inference.structure.temporal_filter import noise_correlation
from rt_ddm.options.calibration import calibrate
from rt_ddm.options.settings import Settings

LOWEST_RING = 2  # the first has two modes, and is mostly the shading and the frame's edges
MAX_CUTS = 3  # A sample may change more than once, and each cut costs a refit.


def estimate_from(snapshot: Snapshot, settings: Settings) -> Estimate:
    """Return all that can be said of the run. Where the sample changed and then settled, only the rest is used."""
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
    """Fit the blocks that no event touches. Each step is skipped where the one before it has no answer."""
    settings = empty.settings
    sums = without_blocks(at_one_brightness(sums, events), set_aside(sums, events))
    blocks = band_sums(sums, set_aside(sums, events))
    if blocks.lag_rows.size < MIN_LAGS or blocks.time.size < MIN_BLOCKS:
        return empty
    observed = observe(sums, blocks)
    if snapshot.followed:
        observed = replace(observed, followed=snapshot.followed.at(blocks.time))
    first_used = snapshot.first_frame + int(np.argmax(sums.frames > 0)) * sums.block_length
    if settings.fits_beat:
        aside = blocks_touched(len(snapshot.beat.pairs), snapshot.beat.block_length, events) if snapshot.beat else None
        beat = fit_beat(snapshot.beat, aside)
        empty = replace(empty, beat=beat)
        if not beat.failure:  # Such motion has no MSD.
            return replace(empty, observed=observed, events=tuple(events), first_used=first_used)
    if (common := common_motion(snapshot.motion, observed.lags, events)) and common.msd.any():
        observed = replace(observed, common_msd=common.msd, common_error=common.error)
    if common:
        observed = replace(observed, is_spread=common.motion.whole.is_spread)
    light = lamp(sums, blocks, observed)
    bands = bands_of(sums.geometry)
    known = None if snapshot.noise_floor is None else bands.unmix @ (snapshot.noise_floor * sums.geometry.counts)
    if snapshot.static_power is not None and not snapshot.followed:  # Following a flow takes all that is static out.
        observed = replace(observed, static_power=bands.unmix @ (snapshot.static_power * sums.geometry.counts))
    is_video = bool(empty.codec) and not empty.is_jpeg
    estimate = from_observed(
        replace(
            empty,
            first_used=first_used,
            ends_set_aside=any(e.end >= sums.span and e.kind is not EventKind.UNWANTED for e in events),
            lamp=light,
            events=tuple(events),
            common=common,
            noise_correlation=None if empty.codec else noise_correlation(observed),
        ),
        replace(observed, lamp=light.term, lossy=is_video, is_jpeg=empty.is_jpeg, known_floor=known),
        bands.first_ring + 1 >= LOWEST_RING,
    )
    if settings.method == "ddm-uq" and not (estimate.oscillation or snapshot.followed):
        estimate = replace(estimate, paper=_paper(estimate, observed, sums, known))
    # The blend of two samples has no single MSD, and still shows when they were swapped.
    if not (
        fit := estimate.fit if estimate.refusal in (Refusal.INCONSISTENT, Refusal.POOR_FIT) else estimate.accepted_fit
    ):
        return estimate
    watched = observed.lags[estimate.transport.decade[-1]] if estimate.transport else 0.0
    if estimate.model and estimate.model.model.swimming:  # The cells in view change slowly, by chance.
        watched = max(watched, estimate.model.correlation_time)
    in_bands = replace(blocks, differences=blocks.differences[..., estimate.used])
    changes = Changes(fit, in_bands, sharpness(sums)[blocks.block_rows], watched)
    return replace(estimate, changes=changes)


def from_observed(base: Estimate, observed: Observed, allowed: Mask) -> Estimate:
    """Choose the bands that move, and fit them. This part needs no time blocks."""
    scale = base.calibration
    used = moving_bands(observed, allowed & _in_range(base, observed.q))
    base = replace(base, observed=observed, used=used)
    if np.count_nonzero(used) < MIN_BANDS:
        return base
    is_top_quiet = not used[top_bands(observed.q)].any()
    is_top_white = is_top_quiet and not base.codec  # A codec colours the noise.
    fall = float(fall_at_highest_q(observed).value) if is_top_white else math.inf
    # Another program's rings are taken to end at the Nyquist frequency.
    pixel = scale.pixel_size if observed.geometry else np.pi / float(observed.q[-1])
    moving = replace(
        observed.in_bands(used),
        exposure=min(scale.exposure / scale.time, 1.0) if scale.exposure and scale.frame_interval else None,
        noise_fall=fall if abs(fall) < NEGLIGIBLE else None,
        quiet_level=first_lag_at_high_q(observed) if is_top_quiet else None,
        set_up=SetUp(scale.optics, scale.pixel_size and scale.length, pixel),
    )
    base = replace(base, oscillation=oscillation_in(moving))
    try:
        return _with_answers(base, *with_anisotropy(fit_free_msd(moving)))
    except np.linalg.LinAlgError:
        return replace(base, refusal=Refusal.NUMERICAL)


def _with_answers(base: Estimate, fit: Fit, skew: Quantity | None) -> Estimate:
    """Add the MSD and what follows from it, and the distribution or the model that was asked for."""
    settings = base.settings
    scale = base.calibration
    outcome = transport_of(fit, remove_drift=settings.remove_drift)
    transport = outcome if isinstance(outcome, Transport) else None
    if base.oscillation and not (transport and _rises(fit, transport)):
        return replace(base, common=None)  # The image does not move as one, or it would have been steadied.
    # Any other oscillation the fit has put down to flow or the lamp.
    estimate = replace(base, oscillation=None, fit=fit, transport=transport)
    if isinstance(outcome, Refusal):
        estimate = replace(estimate, refusal=outcome)
    if transport and skew:
        estimate = replace(estimate, directions=directions_of(fit, transport, skew))
    if settings.distribution and fall_of(fit.model.isf.value) > MIN_FALL:
        estimate = replace(estimate, distribution=distribution_of(fit, transport))
    if chosen := chosen_model(settings):
        # Cells along a wall do not move along the optical axis.
        q = (fit.observed.q if chosen.name == "planar" else whole_wave_number(fit.model)) / scale.length
        lag_time = fit.observed.lags * scale.time
        estimate = replace(estimate, model=fit_model(fit, chosen, q, lag_time))
    return estimate


def _rises(fit: Fit, transport: Transport) -> bool:
    """Tell whether the fitted MSD is reported from the first lag on, and never falls far below an earlier value."""
    msd = own_msd(fit).value[MIN_REPEATS * fit.observed.lags <= fit.observed.duration, 0]
    return transport.rows[0] == 0 and bool(np.all(msd > (1 - MIN_DIP) * np.maximum.accumulate(msd)))


def _in_range(estimate: Estimate, q: Floats) -> Mask:
    q = q / estimate.calibration.length
    return (q >= (estimate.settings.q_min or 0)) & (q <= (estimate.settings.q_max or np.inf))


def _paper(
    estimate: Estimate, observed: Observed, sums: BlockSums, known: Floats | None
) -> ddm_uq.PaperEstimate | None:
    settings = estimate.settings
    ring = bands_of(sums.geometry).first_ring + 1
    return ddm_uq.ddm_uq(
        observed,
        (ring >= ddm_uq.RINGS[0]) & (ring <= ddm_uq.RINGS[1]) & _in_range(estimate, observed.q),
        np.full(ring.size, estimate.floors.preferred if estimate.floors else 0.0) if known is None else known,
        power_spectrum(sums) if settings.amplitude == "power" else None,
        float(np.hypot(*velocity_of(estimate.accepted_fit.model))) if estimate.accepted_fit else 0.0,
        remove_drift=settings.remove_drift,
    )
