"""Sorts a command's options into the library's types, and checks its output paths before any work."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from rt_ddm import InputError
from rt_ddm.settings import OPTION_NAMES, Settings
from rt_ddm.sources import SourceOptions
from rt_ddm.storage import check_writable


def analysis_options(given: dict[str, Any]) -> dict[str, Any]:
    return {name: given[name] for name in OPTION_NAMES if given.get(name) is not None}


def settings_of(given: dict[str, Any]) -> Settings:
    return Settings().with_options(**analysis_options(given))


def source_options(given: dict[str, Any], settings: Settings) -> SourceOptions:
    chosen = {field.name: given[field.name] for field in fields(SourceOptions) if field.name in given}
    chosen |= {"exposure": settings.exposure, "frame_interval": settings.frame_interval}
    return SourceOptions(**chosen)


def check_output(path: Path, flag: str, suffixes: tuple[str, ...], *, overwrite: bool, source: str = "") -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} is {path}, which does not end in {suffixes[0]}. Use {path.stem}{suffixes[0]}.")
    check_writable(path, overwrite=overwrite)
    if source and path.suffix.lower() != ".nc" and path.resolve() == Path(source).resolve():
        raise InputError(f"{flag} is {path}, the recording that is being read. Choose another name.")
