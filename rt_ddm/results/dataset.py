"""The arrays of a result, as an xarray Dataset with units."""

from dataclasses import astuple

import numpy as np
import xarray as xr

from rt_ddm.data.arrays import Floats, crossing
from rt_ddm.data.blas import one_blas_thread
from rt_ddm.data.snapshot import BlockSums
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.model.fit import Fit
from rt_ddm.inference.msd.isf import isf, isf_from
from rt_ddm.inference.numerics.budget import Interval
from rt_ddm.inference.stopping.goal import watched_rows
from rt_ddm.inference.structure.noise_floor import noise_variance_of_d
from rt_ddm.results.dataset_builder import DatasetBuilder
from rt_ddm.results.further_arrays import add_further_arrays
from rt_ddm.results.over_time import add_series_over_time

GRID = ("lag_time", "q_band")
NOTHING: Floats = np.zeros(0)


@one_blas_thread()
def build_dataset(estimate: Estimate, sums: BlockSums | None, history: tuple[tuple[int, float], ...]) -> xr.Dataset:
    lags, q, measured = NOTHING, NOTHING, NOTHING.reshape(0, 0)
    if sums is not None:
        lags, q, measured = sums.lags.astype(float), sums.geometry.q, sums.structure_function
    elif estimate.observed is not None:
        lags, q, measured = estimate.observed.lags, estimate.observed.q, estimate.observed.value
    out, scale = DatasetBuilder(estimate, lags), estimate.calibration
    out.axis("lag_time", lags * scale.time, "{time}", "lag time")
    out.axis("q", q / scale.length, "1/{length}", "wave number of a ring")
    out.add("structure_function", ("lag_time", "q"), measured, "counts^2", "D(q, lag) as measured")
    if sums is not None:
        out.add("pairs", ("lag_time",), sums.pairs.sum(axis=0), "1", "pairs of frames")
        out.add("modes", ("q",), sums.geometry.counts, "1", "independent modes in the ring")
    if sums is not None and (floor := estimate.noise_floor) is not None:
        variance = noise_variance_of_d(sums, max(floor, 0))
        out.add("structure_function_noise_variance", ("lag_time", "q"), variance, "counts^4", "V[D] from noise")
    if history:
        out.axis("check", [frames for frames, _ in history], "frame", "frames at a check of the stop rule")
        out.add(
            "precision",
            ("check",),
            [reached for _, reached in history],
            "1",
            "relative 95% half-width from sampling alone",
        )
    with np.errstate(all="ignore"):
        _add_msd(out, estimate)
        _add_isf(out, estimate)
        if estimate.fit:
            _add_model(out, estimate, estimate.fit)
        _add_answers(out, estimate)
        add_series_over_time(out, estimate)
        add_further_arrays(out, estimate)
    return xr.Dataset(out.variables)


def _add_msd(out: DatasetBuilder, estimate: Estimate) -> None:
    lags, msd, watched = NOTHING, Interval(NOTHING, NOTHING, NOTHING), NOTHING
    if estimate.reported and estimate.observed:
        lags, msd = estimate.observed.lags[estimate.reported.rows], estimate.reported.msd.scaled(out.scale.length**2)
    if estimate.transport and estimate.observed:
        watched = estimate.observed.lags[watched_rows(estimate, estimate.transport)]
    out.band("msd", ("lag_time",), out.spread_band(lags, msd), "{length}^2", "two-dimensional MSD")
    out.add("watched", ("lag_time",), np.isin(out.lags, watched).astype(np.int8), "1", "1 at the watched lags")


def _add_isf(out: DatasetBuilder, estimate: Estimate) -> None:
    if not estimate.observed:
        return
    lags = estimate.observed.lags
    measured: Floats
    if paper := estimate.paper:
        q, amplitude, floor = estimate.observed.q[paper.bands], paper.amplitude, paper.floor
        smooth, measured = paper.isf, 1 - (paper.measured - floor) / amplitude
    elif fit := estimate.accepted_fit:
        q, amplitude, floor = fit.observed.q, fit.model.amplitude.value[0], fit.model.floor.value[0]
        # Beyond the MSD's last lag, A is as undecided as the MSD is.
        lags = lags[: estimate.transport.rows[-1] + 1] if estimate.transport else lags
        smooth = Interval(*(part[: lags.size] for part in astuple(isf(fit))))
        measured = isf_from(fit, fit.observed.value)[: lags.size]
    else:
        return
    out.axis("q_band", q / out.scale.length, "1/{length}", "wave number of a band of rings that the fit uses")
    out.add("amplitude", ("q_band",), amplitude, "counts^2", "A(q)")
    out.add("noise_floor", ("q_band",), floor, "counts^2", "B(q)")
    out.band("isf", GRID, out.spread_band(lags, smooth), "1", "intermediate scattering function")
    out.add("isf_measured", GRID, out.spread(lags, measured), "1", "ISF before smoothing")
    # The lower bound of f falls to 1/e first, which gives the upper bound of the rate.
    rates = [_decay_rate(lags * out.scale.time, part) for part in (smooth.value, smooth.high, smooth.low)]
    out.band("decay_rate", ("q_band",), Interval(*rates), "1/{time}", "1 / (lag at which the ISF is 1/e)")


def _decay_rate(lag_time: Floats, isf: Floats) -> Floats:
    fallen = np.log(np.maximum.accumulate(-np.log(np.clip(isf, 1e-3, 1 - 1e-6)), axis=0))
    return np.where((fallen[0] <= 0) & (fallen[-1] >= 0), np.exp(-crossing(fallen, 0, np.log(lag_time))), np.nan)


def _add_model(out: DatasetBuilder, estimate: Estimate, fit: Fit) -> None:
    model = estimate.model
    if model is None or model.bands is None or model.good is None:
        return
    out.axis("q_model", fit.observed.q / out.scale.length, "1/{length}", "wave number of a band fitted alone")
    for parameter in model.model.parameters:
        interval = model.per_band[parameter.name]
        out.band(f"model_{parameter.name}", ("q_model",), interval, parameter.unit, parameter.name)
    out.add("model_reduced_chi_squared", ("q_model",), model.bands.reduced_chi_squared, "1", "goodness of fit")
    for name, values, meaning in (
        ("", model.bands.isf, "fitted"),
        ("_measured", model.bands.measured, "measured"),
    ):
        curves = out.spread(fit.observed.lags, np.where(model.good, values, np.nan))
        out.add(
            f"model_isf{name}",
            ("lag_time", "q_model"),
            curves,
            "1",
            f"{meaning} ISF, with the model's A and B",
        )


def _add_answers(out: DatasetBuilder, estimate: Estimate) -> None:
    answers = {"diffusion": (estimate.diffusion, "{length}^2/{time}")}
    answers["exponent"] = (estimate.reported.exponent if estimate.reported else None, "1")
    speed = estimate.model.speed if estimate.model else None
    answers["speed"] = (speed.interval if speed else None, "{length}/{time}")
    derived = ("radius", "um") if estimate.settings.viscosity else ("viscosity", "mPa s")
    answers[derived[0]] = (estimate.stokes_einstein(), derived[1])
    for name, (interval, unit) in answers.items():
        if interval:
            out.band(name, (), interval, unit, name)
    if moduli := estimate.moduli():
        out.axis("frequency", moduli.frequency, "rad/s", "angular frequency")
        out.band("storage_modulus", ("frequency",), moduli.storage, "Pa", "G'")
        out.band("loss_modulus", ("frequency",), moduli.loss, "Pa", "G''")
        out.band("complex_modulus", ("frequency",), moduli.magnitude, "Pa", "|G*|")
