"""Warnings about motion that is not free, isotropic diffusion of one kind of particle."""

import numpy as np

from rt_ddm.inference.checks import obstacles
from rt_ddm.inference.checks.advice import model_advice
from rt_ddm.inference.checks.common import CAUTION, NOTE, UNUSABLE, Finding, Findings, in_time_units
from rt_ddm.inference.checks.microscope import has_shear, is_spoilt_by_shear, is_swamped
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.model.effects.flow import velocity_of
from rt_ddm.inference.model.effects.moving_dust import MovingDust
from rt_ddm.inference.model.effects.non_gaussian import NonGaussian
from rt_ddm.inference.motion.kind import Kind
from rt_ddm.inference.msd.diffusion import DIFFUSIVE, is_diffusive
from rt_ddm.inference.msd.transport import own_msd
from rt_ddm.inference.numerics.budget import BEYOND_CHANCE, NEGLIGIBLE
from rt_ddm.inference.structure.band_selection import BandUse
from rt_ddm.options.settings import LIVE_PRECISION

MIN_ANISOTROPY = 1.22  # D along the fast axis over D along the slow one, which puts each 10% from their mean
MIN_MIXTURE = 0.09  # between D from the high and the low wave vectors. Optics alone give less.
MIN_WIDTH = 0.5  # of one peak, in log D. Two sizes a factor of three apart give about this.
MIXED_EXPONENT = 0.8  # a mixture that diffuses seems to have more, and a crowded or elastic sample less
MAX_STATIC = 1.25  # the paper's A over the fitted one. Chance gives up to 1.15.


def drift(estimate: Estimate) -> Findings:
    yield from _steady_drift(estimate)
    fit = estimate.fit
    transport = estimate.transport
    common = estimate.common
    if fit and transport and fit.model.find(MovingDust):
        speed = np.hypot(*velocity_of(fit.model)) * estimate.calibration.length / estimate.calibration.time
        yield Finding(
            NOTE,
            "the stage creeps",
            f"The stage carries the slide and its dust along at {speed:.2g} {estimate.calibration.length_unit}/"
            f"{estimate.calibration.time_unit}. The fit allows for it.",
            "Clean the slide, and let the stage settle.",
        )
    if not (fit and common) or common.vibration:
        return
    last = min(np.searchsorted(fit.observed.lags, 10 * fit.observed.lags[0]), common.msd.size - 1)
    if (share := common.msd[last] / own_msd(fit).value[last, 0]) > NEGLIGIBLE:
        yield Finding(
            UNUSABLE if is_swamped(estimate) else CAUTION,
            "the sample drifts at a changing speed",
            f"The drift changes with time, which would add {share:.0%} to the MSD at a lag of "
            f"{in_time_units(estimate, fit.observed.lags[last])}. That is taken out, and widens the intervals.",
            "Seal the chamber, and let the stage and the temperature settle.",
        )


def _steady_drift(estimate: Estimate) -> Findings:
    fit = estimate.fit
    transport = estimate.transport
    scale = estimate.calibration
    if not (fit and transport and (velocity := estimate.velocity) and velocity.beyond_chance(BEYOND_CHANCE).any()):
        return
    last = transport.decade[-1]
    removed = estimate.settings.remove_drift
    if np.sum(velocity.value**2) * fit.observed.lags[last] ** 2 > NEGLIGIBLE * own_msd(fit).value[last, 0]:
        x, y = velocity.value * scale.length / scale.time
        yield Finding(
            NOTE if removed else CAUTION,
            "the MSD includes the sample's drift",
            f"The sample drifts at ({x:.2g}, {y:.2g}) {scale.length_unit}/{scale.time_unit}. D is free of it, and "
            f"the MSD {'too' if removed else 'is not'}.",
            f"{'Seal' if removed else 'Add --remove-drift, or seal'} the chamber and let the temperature settle.",
        )


def _is_anisotropic(estimate: Estimate) -> bool:
    """Tell whether one axis is clearly the faster. A ring's decay is then no single exponential."""
    axes = estimate.directions
    return bool(axes and axes.angle and axes.fast.value > MIN_ANISOTROPY * axes.slow.value and not has_shear(estimate))


def anisotropic(estimate: Estimate) -> Findings:
    if _is_anisotropic(estimate) and (axes := estimate.directions) and axes.angle:
        angle = round(float(axes.angle.value)) % 180
        yield Finding(
            CAUTION,
            "only as an average over directions that differ",
            f"Motion is about {axes.fast.value / axes.slow.value:.1f} times faster along {angle} "
            "degrees from the x axis than across it. D and the MSD are averages, and directions has each axis.",
            "Look for flow, vibration or an aligned sample.",
        )


def q_dependence(estimate: Estimate) -> Findings:
    yield from obstacles.check_for("q_dependence")(estimate)
    if not estimate.transport:
        return
    gap = estimate.transport.disagreement
    if (
        abs(gap.value) > LIVE_PRECISION
        and gap.beyond_chance(BEYOND_CHANCE)
        and not (_is_mixed(estimate) or _is_anisotropic(estimate))
    ):
        yield Finding(
            CAUTION,
            f"wave vectors disagree by {abs(gap.value):.0%}",
            f"D from the high wave vectors is {abs(gap.value):.0%} {'above' if gap.value > 0 else 'below'} that "
            "from the low ones, and the intervals include this. Crowding, mixed sizes or swimming can cause it.",
            model_advice(estimate) if estimate.motion.kind is Kind.DIRECTED else "Dilute the sample, if it is crowded.",
        )
    paper = estimate.paper
    fit = estimate.fit
    used = estimate.used
    if paper and fit and estimate.settings.amplitude == "power":
        both = paper.bands & used
        ratios = paper.amplitude[both[paper.bands]] / fit.model.amplitude.value[0, both[used]]
        if ratios.size and (ratio := np.median(ratios)) > MAX_STATIC:
            yield Finding(
                UNUSABLE,
                "static background makes this method's MSD too small",
                f"The power spectrum gives an amplitude {ratio:.2g} times the fitted one. It includes static "
                "background, which makes this method's MSD too small.",
                "Use --amplitude plateau.",
            )


def bands_left_out(estimate: Estimate) -> Findings:
    if not (estimate.observed and estimate.band_use is not None and np.any(estimate.band_use == BandUse.SPOILT)):
        return
    scale = estimate.calibration
    limit = f"{estimate.observed.q[estimate.used][-1] / scale.length:.2g} /{scale.length_unit}"
    cause = f"The {estimate.codec} codec can cause that." if estimate.codec else "Clipping or a mixture can cause that."
    yield Finding(
        CAUTION,
        f"only the wave vectors up to {limit} are used",
        f"No MSD fits all wave vectors, so the {np.count_nonzero(estimate.band_use == BandUse.SPOILT)} bands above "
        f"{limit} are left out, as binning would. They change at a pace of their own. {cause}",
        "Record without compression." if estimate.codec else "Check the finest features of the video for a fault.",
    )


def _is_uneven(estimate: Estimate) -> bool:
    return bool(estimate.transport and estimate.fit and estimate.fit.model.find(NonGaussian))


def _is_mixed(estimate: Estimate) -> bool:
    """Tell whether the wave vectors disagree as those of mixed sizes do.

    Large particles outshine small ones at low q, and slow ones outlast fast ones at high q.
    """
    if not (transport := estimate.transport) or not MIXED_EXPONENT < transport.exponent.value < DIFFUSIVE[1]:
        return False
    is_apart = abs(transport.disagreement.value) > MIN_MIXTURE and transport.disagreement.beyond_chance(0.99)
    return bool(is_apart and not _is_anisotropic(estimate))


def mixed_sizes(estimate: Estimate) -> Findings:
    if estimate.distribution and (count := len(estimate.distribution.peaks)) > 1:
        yield Finding(
            CAUTION,
            f"there are {count} species, so D and the MSD are averages that are weighted to the bright one",
            f"The distribution has {count} peaks. Their shares are weighted by scattered intensity, not by number.",
            "Quote the peaks.",
        )
    elif estimate.distribution and estimate.distribution.width > MIN_WIDTH:
        yield Finding(
            CAUTION,
            "the sizes are spread, and the peak is only their median",
            f"Two thirds of the intensity come from within a factor {np.exp(estimate.distribution.width):.1f} of the "
            "peak. Two sizes that are close together look the same.",
            "Quote the spread with the peak.",
        )
    elif _is_uneven(estimate) and (alpha := estimate.non_gaussian):
        yield Finding(
            CAUTION,
            "the probes differ, so D and the MSD are means that are weighted to the bright ones",
            f"The probes' own MSDs scatter by {alpha.value[0] ** 0.5:.0%} about their mean, so the non-Gaussian "
            f"parameter is {alpha.value[0]:.2g}. Their sizes are mixed, or the material is uneven.",
            "Quote non_gaussian with the MSD."
            if estimate.settings.distribution
            else "Use --distribution to see the sizes, or quote non_gaussian with the MSD.",
        )
    elif estimate.transport and _is_mixed(estimate):
        gap = estimate.transport.disagreement.value
        yield Finding(
            CAUTION,
            "sizes seem mixed, so D is an average that is weighted to the bright particles",
            f"D from the high wave vectors is {abs(gap):.0%} {'above' if gap > 0 else 'below'} that from the low "
            "ones, as when a few bright, slow aggregates are among the particles. D and the MSD are then averages "
            "weighted by brightness, and too low for the single particles. Crowding can look the same.",
            "Filter, sonicate or dilute the sample."
            if estimate.settings.distribution
            else "Use --distribution to see the sizes, or filter, sonicate or dilute the sample.",
        )


def not_diffusive(estimate: Estimate) -> Findings:
    if estimate.distribution and len(estimate.distribution.peaks) > 1:  # A mixture's MSD only seems to bend.
        return
    exponent = estimate.transport and estimate.transport.exponent.interval
    if exponent and not is_spoilt_by_shear(estimate) and not is_diffusive(exponent):
        yield Finding(
            CAUTION,
            "the motion is not free diffusion, so D is only a slope at short lags",
            f"The MSD grows as lag^{exponent.value:.2f}, and free diffusion gives lag^1. D, and any size or "
            "viscosity from it, only describe the slope at short lags.",
            "Read the MSD or the moduli." if exponent.value < 1 else model_advice(estimate),
        )
