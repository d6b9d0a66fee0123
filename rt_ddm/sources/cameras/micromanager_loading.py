"""Loads a Micro-Manager configuration, whatever the folders of it, its adapters and its log are called."""

import logging
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rt_ddm.sources.cameras.narrow_paths import arrives_whole, library_folder, readable_file


def load_configuration(core: Any, plain_core: Any, configuration: Path, resources: ExitStack) -> None:
    """Load the devices of a configuration into `core`.

    `plain_core` is the same core without the methods of pymmcore-plus, which turns a short name into the long one.
    """
    configuration = configuration.resolve()
    # A configuration usually lies in Micro-Manager's own folder, beside the device adapters.
    folders = [*map(Path, core.getDeviceAdapterSearchPaths()), configuration.parent]
    names = [library_folder(folder, resources) for folder in folders]
    core.setDeviceAdapterSearchPaths([name for name in names if name])
    with ExitStack() as copy:
        plain_core.loadSystemConfiguration(readable_file(configuration, copy))


def drop_unreadable_log(log: logging.Logger) -> None:
    """Take from pymmcore-plus a log file that the core cannot open. It would fail to make a core at all."""
    for handler in list(log.handlers):
        if isinstance(handler, logging.FileHandler) and not arrives_whole(handler.baseFilename):
            log.removeHandler(handler)
            handler.close()
