"""Result files: netCDF-4, with the dataset at the root and the block sums in a group."""

import json
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rt_ddm.data.frames import Metadata
from rt_ddm.data.geometry import Geometry
from rt_ddm.data.snapshot import BlockSums, FrameLog, Snapshot
from rt_ddm.data.tile_steps import ImageMotion, TileSteps
from rt_ddm.errors import InputError
from rt_ddm.results.migration import migrated
from rt_ddm.results.summary import FORMAT_VERSION
from rt_ddm.results.summary_shape import Summary

if TYPE_CHECKING:
    import xarray as xr

GROUP = "block_sums"
_DIMENSIONS = {
    "lags": ("lag",),
    "directional_lags": ("directional_lag",),
    "frames": ("block",),
    "brightness": ("block",),
    "power": ("block", "ring"),
    "pairs": ("block", "lag"),
    "brightness_change": ("block", "lag"),
    "differences": ("block", "lag", "ring"),
    "directional": ("block", "directional_lag", "moment", "directional_ring"),
}
_STEP_DIMENSIONS = {"flow": ("tile", "axis"), "weight": ("tile",), "removed": ("axis",)}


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
    import xarray as xr

    check_writable(path, overwrite=overwrite)
    with replacing(path) as draft:
        dataset.assign_attrs(summary=json.dumps(summary)).to_netcdf(draft, engine="h5netcdf")
        if snapshot is None:
            return
        about: dict[str, Any] = {"log": asdict(snapshot.log), "metadata": asdict(snapshot.metadata)}
        arrays = {}
        if sums := snapshot.sums:
            about |= {"geometry": asdict(sums.geometry), "block_length": sums.block_length, "span": sums.span}
            arrays = {name: (dims, getattr(sums, name)) for name, dims in _DIMENSIONS.items()}
        if snapshot.noise_floor is not None:
            arrays["known_noise_floor"] = (("ring",), snapshot.noise_floor)
        if motion := snapshot.motion:
            about["motion"] = {"stabilised_from": motion.stabilised_from}
            for part, steps in (("whole", motion.whole), ("recent", motion.recent)):
                about["motion"][part] = {"first": steps.first, "length": steps.length}
                for name, dims in _STEP_DIMENSIONS.items():
                    arrays[f"{part}_{name}"] = ((f"{part}_bin", *dims), getattr(steps, name))
        group = xr.Dataset(arrays, attrs={"about": json.dumps(about)})
        group.to_netcdf(draft, mode="a", group=GROUP, engine="h5netcdf")


def read(path: Path) -> tuple["xr.Dataset", Summary, Snapshot | None]:
    import h5py
    import xarray as xr

    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the name.")
    try:
        with h5py.File(path) as file:
            version, has_sums = int(file.attrs["format_version"].item()), GROUP in file
        if version > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}, from a newer rt-ddm. Upgrade to open it.")
        dataset = xr.load_dataset(path, engine="h5netcdf", decode_cf=False)
        for variable in dataset.variables.values():
            variable.attrs.pop("_FillValue", None)
        summary = migrated(json.loads(dataset.attrs.pop("summary")))
        group = xr.load_dataset(path, engine="h5netcdf", group=GROUP) if has_sums else None
        return dataset, summary, None if group is None else _snapshot(group)
    except (OSError, KeyError, json.JSONDecodeError) as error:
        raise InputError(f"{path} is not an rt-ddm result, or is damaged. Give a file that --output wrote.") from error


def _snapshot(group: "xr.Dataset") -> Snapshot:
    about, sums = json.loads(group.attrs["about"]), None
    if "geometry" in about:
        arrays = {name: group[name].values for name in _DIMENSIONS}
        sums = BlockSums(Geometry(**about["geometry"]), about["block_length"], about["span"], **arrays)
    floor = group["known_noise_floor"].values if "known_noise_floor" in group else None
    return Snapshot(
        sums, FrameLog(**about["log"]), Metadata(**about["metadata"]), floor, _motion(group, about.get("motion"))
    )


def _motion(group: "xr.Dataset", about: dict[str, Any] | None) -> ImageMotion | None:
    if about is None:
        return None
    whole, recent = (
        TileSteps(about[part]["first"], about[part]["length"], *(group[f"{part}_{n}"].values for n in _STEP_DIMENSIONS))
        for part in ("whole", "recent")
    )
    return ImageMotion(whole, recent, about["stabilised_from"])


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.part")
