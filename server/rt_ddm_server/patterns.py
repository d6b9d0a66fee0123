"""Expands patterns such as *.tif, which Windows shells leave to the program."""

import glob
import os
import re
from pathlib import Path


def is_pattern(argument: str) -> bool:
    """Tell whether an argument has wildcards, and is not itself the name of a file or a folder."""
    return bool(re.search(r"[*?\[]", argument)) and not os.path.exists(argument)  # noqa: PTH110 (it takes any text)


def matches_of(pattern: str) -> list[Path]:
    """Return the paths that match a pattern, in the order of their names.

    Brackets are first taken as part of a name, as in "run [1]". If nothing matches, those after the last folder that
    exists are taken as a choice of letters, as in "well[12].tif".
    """
    path = Path(pattern)
    folder = next((parent for parent in path.parents if os.path.isdir(parent)), Path())  # noqa: PTH112 (as above)
    rest = str(path.relative_to(folder)) if folder != Path() else str(path)
    only_folders = os.sep * pattern.endswith(("/", os.sep))
    for reading in (rest.replace("[", "[[]"), rest):
        if found := glob.glob(reading + only_folders, root_dir=folder, recursive=True):  # noqa: PTH207 (skips .hidden)
            return [folder / match for match in sorted(found)]
    return []
