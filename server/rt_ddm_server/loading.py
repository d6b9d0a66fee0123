"""Imports without the garbage collector, whose passes take a third of their time and free nothing."""

import gc
from importlib import import_module
from types import ModuleType


def load(name: str) -> ModuleType:
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.enable()
