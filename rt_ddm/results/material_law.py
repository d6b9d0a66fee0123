"""The law of the material, as the summary and the dataset have it."""

from dataclasses import asdict
from typing import Any

from rt_ddm.inference.answers.material.parameters import NEED_THE_PROBE, UNITS
from rt_ddm.inference.estimate import Estimate
from rt_ddm.inference.stopping.goal import Goal
from rt_ddm.results.dataset_builder import DatasetBuilder


def law_summary(estimate: Estimate, goal: Goal | str) -> dict[str, Any]:
    """Return the summary's `law`. `limiting` names the parameter that a run which stops on the law waits for."""
    law = estimate.law
    parameters = {}
    if law and law.parameters:
        names = [name for name in law.parameters.names if estimate.settings.radius or name not in NEED_THE_PROBE]
        parameters = {name: (one := law.parameters.get(name)) and asdict(one.interval) for name in names}
    return {
        "name": law.name if law else None,
        "failure": (law.failure or None) if law else "There is no MSD to fit a law to.",
        "parameters": parameters,
        "limiting": (goal.parameter or None) if isinstance(goal, Goal) else None,
    }


def add_law_arrays(out: DatasetBuilder, estimate: Estimate) -> None:
    if not (estimate.law and (parameters := estimate.law.parameters)):
        return
    of_the_law = f"of the {estimate.law.name} law"
    for name in parameters.names:
        if found := parameters.get(name):
            out.band(f"law_{name}", (), found.interval, UNITS[name], f"{name.replace('_', ' ')} {of_the_law}")
            meaning = "relative 95% half-width from sampling alone"
            out.add(f"sampling_of_law_{name}", (), found.relative_sampling_error, "1", meaning)
    fit = parameters.fit
    msd = out.spread_band(fit.free.observed.lags[fit.transport.rows], fit.msd.interval.scaled(out.scale.length**2))
    out.band("law_msd", ("lag_time",), msd, "{length}^2", f"MSD {of_the_law}, with blur and without drift")
    if moduli := parameters.moduli():
        out.axis("law_frequency", moduli.frequency, "rad/s", "angular frequency")
        out.band("law_storage_modulus", ("law_frequency",), moduli.storage, "Pa", f"G' {of_the_law}")
        out.band("law_loss_modulus", ("law_frequency",), moduli.loss, "Pa", f"G'' {of_the_law}")
