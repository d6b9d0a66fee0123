"""One recording's work: what it is, whether it is done, and doing it."""

import glob
import json
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rt_ddm
from rt_ddm import InputError
from rt_ddm.options.sheet_files import WORKBOOKS
from rt_ddm.sources import SourceOptions
from rt_ddm.sources.files.source import movies_in, opened_whole
from rt_ddm_server.batch.sheet import Row, read_sheet

SHEETS = (".csv", ".tsv", ".txt", *WORKBOOKS)
FINGERPRINT = "batch_input"  # an attribute of the result file


@dataclass(frozen=True)
class Outcome:
    summary: rt_ddm.Summary | None = None
    error: str = ""


@dataclass(frozen=True)
class Job:
    name: str
    path: Path
    options: dict[str, Any]
    labels: dict[str, str]
    output: Path
    overwrite: bool

    def earlier_outcome(self) -> Outcome | None:
        """None where the work is still to do."""
        if self.overwrite or not self.output.exists():
            return None
        try:
            result = rt_ddm.load(self.output)
            if result.dataset.attrs.get(FINGERPRINT) == self._fingerprint():
                return Outcome(result.summary())
        except (InputError, OSError) as error:
            return Outcome(error=str(error))
        return Outcome(error=f"{self.output.name} exists, from other options or frames. Add --overwrite.")

    def run(self) -> Outcome:
        try:
            result = rt_ddm.analyze(self.path, **self.options)
            result.dataset.attrs[FINGERPRINT] = self._fingerprint()
            result.save(self.output)
        except Exception as error:  # Whatever one recording does, the others go on.
            return Outcome(error=str(error) or type(error).__name__)
        return Outcome(result.summary())

    def _fingerprint(self) -> str:
        """Sizes, and no dates or folders, so that a copied or moved experiment still counts as done."""
        files = self.path.rglob("*") if self.path.is_dir() else [self.path]
        options = {name: Path(value).name if name == "compare" else value for name, value in self.options.items()}
        return json.dumps([self.path.name, sum(file.stat().st_size for file in files), options], sort_keys=True)


def plan_jobs(arguments: Iterable[str], options: dict[str, Any], folder: Path, *, overwrite: bool) -> list[Job]:
    """A sheet's cells win over the command's options."""
    rows: list[Row] = []
    for argument in arguments:
        if argument.lower().endswith(SHEETS):
            rows += read_sheet(Path(argument))
        else:
            rows += [
                row
                for path in _expand(argument, join=bool(options.get("join")))
                if (row := Row(path, "", {}, {})) not in rows
            ]
    jobs = []
    for row, name in zip(rows, _names(rows), strict=True):
        timed = "fps" in row.options or "frame_interval" in row.options
        shared = {key: value for key, value in options.items() if not (timed and key in ("fps", "frame_interval"))}
        output = (folder / f"{name}.nc").absolute()
        jobs.append(Job(name, row.path.absolute(), shared | row.options, row.labels, output, overwrite))
    return jobs


def _expand(argument: str, *, join: bool) -> list[Path]:
    """Windows shells leave patterns to the program. A folder of movies stands for those movies."""
    path = Path(argument)
    if path.is_dir():
        return [path] if join or _is_one_recording(path) else movies_in(path) or [path]
    if path.exists() or not re.search(r"[*?\[]", argument):
        return [path]
    if not (matches := sorted(glob.glob(argument, recursive=True))):  # noqa: PTH207 (it may be absolute)
        raise InputError(f"No file matches {argument}. Check the pattern and the folder.")
    return [Path(match) for match in matches]


def _is_one_recording(folder: Path) -> bool:
    try:
        with opened_whole(folder, SourceOptions()):
            return True
    except InputError:
        return False


def _names(rows: list[Row]) -> list[str]:
    """Safe as file names on every system, and distinct whatever their letter case."""
    stems = Counter(row.path.stem.lower() for row in rows if not row.name)
    names, taken = [], Counter[str]()
    for row in rows:
        path = row.path.absolute()
        name = row.name or (f"{path.parent.name}-{path.stem}" if stems[path.stem.lower()] > 1 else path.stem)
        name = base = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(". ")[:120] or "recording"
        while taken[name.lower()]:
            taken[base.lower()] += 1
            name = f"{base}-{taken[base.lower()]}"
        taken[name.lower()] = 1
        names.append(name)
    return names
