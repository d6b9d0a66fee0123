"""The next step where it is a model. It never names an option that was given already."""

from rt_ddm.inference.estimate import Estimate


def model_advice(estimate: Estimate) -> str:
    """Return one sentence: which model to fit, or what to read where that is done or none suits."""
    suited = estimate.motion.model
    found = estimate.model
    if found and not found.failure:
        return "Quote the speed." if found.speed else "Quote the model's parameters."
    otherwise = "the MSD" if estimate.reported else "the ISF and the decay rates"
    if found and suited in (None, found.model.name):
        return f"Read {otherwise}, since the {found.model.name} model does not fit."
    if found:
        return f"Use --model {suited}, since the {found.model.name} model does not fit."
    return f"Use --model {suited}, which suits this motion." if suited else f"Read {otherwise}."
