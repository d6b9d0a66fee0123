"""`rt-ddm combine`."""

import glob
from pathlib import Path

from rt_ddm import combine
from rt_ddm.analysis import RESULT_SUFFIX
from rt_ddm_server import terminal
from rt_ddm_server.commands.arguments import check_output
from rt_ddm_server.saving import save_or_beside


def run(results: tuple[str, ...], output: Path | None, overwrite: bool, as_json: bool) -> int:
    if output:
        check_output(output, "--output", (RESULT_SUFFIX,), overwrite=overwrite)
    # Windows shells leave patterns to the program.
    matches = ([name] if Path(name).exists() else sorted(glob.glob(name)) or [name] for name in results)  # noqa: PTH207
    combined = combine([path for paths in matches for path in paths])
    terminal.print_summary(combined.summary(), as_json=as_json)
    if output:
        terminal.say(f"Saved {save_or_beside(output, combined.save, terminal.say)}")
    return 0
