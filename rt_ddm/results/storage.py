"""Result files: netCDF-4, with the dataset at the root and the block sums in a group."""

import json
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rt_ddm.data.snapshot import Snapshot
from rt_ddm.errors import InputError
from rt_ddm.results.migration import migrated
from rt_ddm.results.summary import FORMAT_VERSION
from rt_ddm.results.summary_shape import Summary

if TYPE_CHECKING:
    import xarray as xr

GROUP = "block_sums"


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Refuse before a run what would fail at its end."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists already. Choose another name, or add --overwrite.")
        probe = _beside(path)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write, which then takes the place of `path` in one step."""
    draft = _beside(path)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        for tries_left in range(5, -1, -1):
            try:
                draft.replace(path)
                return
            except PermissionError:  # On Windows, a virus scanner or a viewer may hold the old file for a moment.
                if not tries_left:
                    raise
                time.sleep(0.1)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def write(path: Path, dataset: "xr.Dataset", summary: Summary, snapshot: Snapshot | None, *, overwrite: bool) -> None:
    from rt_ddm.results.stored_snapshot import to_group

    check_writable(path, overwrite=overwrite)
    with replacing(path) as draft:
        dataset.assign_attrs(summary=json.dumps(summary)).to_netcdf(draft, engine="h5netcdf")
        if snapshot is not None:
            to_group(snapshot).to_netcdf(draft, mode="a", group=GROUP, engine="h5netcdf")


def read(path: Path) -> tuple["xr.Dataset", Summary, Snapshot | None]:
    import h5py
    import xarray as xr

    from rt_ddm.results.stored_snapshot import from_group

    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name.")
    try:
        with h5py.File(path) as file:
            version, has_sums = int(file.attrs["format_version"].item()), GROUP in file
        _check_version(path, version)
        dataset = xr.load_dataset(path, engine="h5netcdf", decode_cf=False)
        for variable in dataset.variables.values():
            variable.attrs.pop("_FillValue", None)
        snapshot = from_group(xr.load_dataset(path, engine="h5netcdf", group=GROUP)) if has_sums else None
        summary, settings = json.loads(dataset.attrs.pop("summary")), json.loads(dataset.attrs["settings"])
        return dataset, migrated(summary, settings, snapshot.metadata.exposure if snapshot else None), snapshot
    except (OSError, KeyError, json.JSONDecodeError) as error:
        raise _no_result(path) from error


def read_summary(path: Path) -> tuple[Summary, dict[str, str]]:
    """With the file's text attributes. It reads no array, so a whole folder is listed in a moment."""
    import h5py

    try:
        with h5py.File(path) as file:
            _check_version(path, int(file.attrs["format_version"].item()))
            texts = {key: _text(value) for key, value in file.attrs.items() if isinstance(value, str | bytes)}
            about = json.loads(_text(file[GROUP].attrs["about"])) if GROUP in file else {}
        exposure = about.get("metadata", {}).get("exposure")
        return migrated(json.loads(texts.pop("summary")), json.loads(texts["settings"]), exposure), texts
    except (OSError, KeyError, json.JSONDecodeError) as error:
        raise _no_result(path) from error


def _text(value: str | bytes) -> str:
    return value.decode() if isinstance(value, bytes) else value


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, from a newer rt-ddm. Upgrade to open it.")


def _no_result(path: Path) -> InputError:
    return InputError(f"{path} is not an rt-ddm result, or is damaged. Give a file that --output wrote.")


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.part")
