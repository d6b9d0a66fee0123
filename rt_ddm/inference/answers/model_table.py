"""Finds the model of the ISF that the settings ask for."""

from importlib import import_module

from rt_ddm.inference.answers.isf_model import IsfModel, from_function
from rt_ddm.options.keywords import AUTO_MODEL, MODEL_NAMES
from rt_ddm.options.settings import Settings

# The names stand with the options, so that the command line can list them without importing NumPy.
MODELS: dict[str, IsfModel] = {
    name: import_module(f"rt_ddm.inference.answers.isf.{name.replace('-', '_')}").MODEL for name in MODEL_NAMES
}


def chosen_model(settings: Settings, suited: str | None = None) -> IsfModel | None:
    """Return the model that was asked for, or the one that a stop on the speed needs. `auto` is the suited one."""
    if callable(settings.model):
        return from_function(settings.model)
    name = settings.model or ("schulz" if settings.stop_on == "speed" else None)
    name = suited if name == AUTO_MODEL else name
    return MODELS.get(name or "")
