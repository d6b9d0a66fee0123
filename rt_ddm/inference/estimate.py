"""Everything that can be said of one Snapshot. The same Snapshot and settings give the same Estimate."""

from dataclasses import dataclass, field, replace

import numpy as np

from rt_ddm.data.arrays import Floats, Mask
from rt_ddm.data.frames import Metadata
from rt_ddm.data.snapshot import BlockSums, FrameLog, Snapshot
from rt_ddm.inference.models import rheology
from rt_ddm.inference.models.model_fit import ModelFit, fit_model
from rt_ddm.inference.models.model_table import chosen_model
from rt_ddm.inference.msd import ddm_uq
from rt_ddm.inference.msd.anisotropy import anisotropy, directed_flow
from rt_ddm.inference.msd.changes import Changes, changes
from rt_ddm.inference.msd.fit import Fit, fit_msd
from rt_ddm.inference.msd.reportable_lags import MIN_LAGS
from rt_ddm.inference.msd.transport import NoMsd, Transport, transport_of
from rt_ddm.inference.numerics.sampling import Interval, Sampled
from rt_ddm.inference.structure.band_selection import MIN_BANDS, first_lag_at_high_q, moving_bands, top_bands
from rt_ddm.inference.structure.bands import bands_of
from rt_ddm.inference.structure.common_motion import CommonMotion, common_motion
from rt_ddm.inference.structure.events import Event, at_one_brightness, events_in, set_aside, sharpness
from rt_ddm.inference.structure.lamp import Lamp, lamp
from rt_ddm.inference.structure.noise_floor import FloorEstimates, floor_estimates
from rt_ddm.inference.structure.oscillation import MIN_DIP, MIN_REPEATS, Oscillation, oscillation_in
from rt_ddm.inference.structure.structure_function import Observed, band_sums, observe, power_spectrum
from rt_ddm.inference.structure.temporal_filter import noise_correlation
from rt_ddm.options.calibration import Calibration, calibrate
from rt_ddm.options.settings import Settings

LOWEST_RING = 3  # the first two have few modes, and feel the shading and the frame's edges most
MIN_BLOCKS = 8


@dataclass(frozen=True)
class Estimate:
    """Lengths are in analysed pixels and times in frames, except in `model`. None is "cannot tell"."""

    settings: Settings
    calibration: Calibration
    log: FrameLog = field(default_factory=FrameLog)
    metadata: Metadata = field(default_factory=Metadata)
    observed: Observed | None = None  # in all bands
    used: Mask | None = None  # the bands that move
    fit: Fit | None = None  # a failed one too, which tells why it failed
    no_msd: NoMsd | None = None
    oscillation: Oscillation | None = None
    transport: Transport | None = None
    model: ModelFit | None = None
    paper: ddm_uq.PaperEstimate | None = None
    floors: FloorEstimates | None = None
    lamp: Lamp | None = None
    changes: Changes | None = None
    anisotropy: Sampled | None = None
    directed_flow: Sampled | None = None
    events: tuple[Event, ...] = ()
    common: CommonMotion | None = None
    noise_correlation: float | None = None

    @property
    def accepted_fit(self) -> Fit | None:
        """The fit, where an MSD or a model rests on it. Nothing from any other is reported."""
        return self.fit if self.transport or (self.model and not self.model.failure) else None

    @property
    def reported(self) -> Transport | ddm_uq.PaperEstimate | None:
        """The chosen method's MSD, D and exponent."""
        return self.paper if self.settings.method == "ddm-uq" else self.transport

    @property
    def diffusion(self) -> Interval | None:
        """In the result's units."""
        diffusion = self.reported and self.reported.diffusion
        return diffusion.scaled(self.calibration.length**2 / self.calibration.time) if diffusion else None

    @property
    def noise_floor(self) -> float | None:
        if self.paper:
            return float(self.paper.floor.mean())
        return float(fit.model.floor[0].mean()) if (fit := self.accepted_fit) else None

    def stokes_einstein(self) -> Interval | None:
        """The radius in um or the viscosity in mPa s, whichever was not given."""
        settings, diffusion = self.settings, self.diffusion
        known = settings.radius or settings.viscosity
        if not (diffusion and known and settings.temperature and self.calibration.complete):
            return None
        number = rheology.water_viscosity(settings.temperature) if isinstance(known, str) else known
        return rheology.stokes_einstein(diffusion, settings.temperature, number)

    def moduli(self) -> rheology.Moduli | None:
        settings, scale = self.settings, self.calibration
        if not (self.fit and self.transport and settings.radius and settings.temperature and scale.complete):
            return None
        rows = self.transport.rows
        free = self.fit.msd[rows]
        msd = free.map(lambda value: value * scale.length**2, free.freedom)
        lag_time, doubt = self.fit.observed.lags[rows] * scale.time, self.transport.msd_doubt / free.value
        return rheology.moduli(lag_time, msd, doubt, settings.temperature, settings.radius, scale.exposure)


def estimate_from(snapshot: Snapshot, settings: Settings) -> Estimate:
    """The steps of inference, in order. Each is skipped where the one before it has no answer."""
    calibration = calibrate(settings, snapshot.metadata, snapshot.log.measured_interval)
    empty = Estimate(settings, calibration, snapshot.log, snapshot.metadata)
    sums = snapshot.sums
    if sums is None or not sums.lags.size:
        return empty
    events = events_in(sums, snapshot.motion.stabilised_from if snapshot.motion else None)
    empty = replace(empty, floors=floor_estimates(sums))
    sums = at_one_brightness(sums, events)
    blocks = band_sums(sums, set_aside(sums, events))
    if blocks.lag_rows.size < MIN_LAGS or blocks.time.size < MIN_BLOCKS:
        return empty
    observed = observe(sums, blocks)
    if (common := common_motion(snapshot.motion, observed.lags, events)) and common.msd.any():
        observed = replace(observed, common_msd=common.msd, common_doubt=common.sampling_doubt)
    light = lamp(sums, blocks, observed)
    bands = bands_of(sums.geometry)
    known = None if snapshot.noise_floor is None else bands.unmix @ (snapshot.noise_floor * sums.geometry.counts)
    estimate = from_observed(
        replace(
            empty,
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
    if not (fit := estimate.accepted_fit):
        return estimate
    watched = observed.lags[estimate.transport.decade[-1]] if estimate.transport else 0.0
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
            anisotropy=anisotropy(fit),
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
    # A fit that strays overflows on its way. Its result is checked instead.
    with np.errstate(all="ignore"):
        try:
            fit = fit_msd(moving, None if known_floor is None else known_floor[used], quiet)
            if not np.isfinite(fit.msd.draws).all():
                return base
            transport = transport_of(fit, remove_drift=settings.remove_drift, exposure=exposure)
        except np.linalg.LinAlgError:
            return base
        if base.oscillation:
            if isinstance(transport, NoMsd) or not _rises(fit, transport):
                return replace(base, common=None)  # The image does not move as one, or it would have been steadied.
            base = replace(base, oscillation=None)  # The fit has put it down to flow or the lamp.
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
