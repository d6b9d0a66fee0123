"""`rt-ddm batch`."""

from contextlib import closing
from pathlib import Path
from typing import Any

from rt_ddm import InputError
from rt_ddm.options.keywords import AXIS_OPTIONS
from rt_ddm.results.export import Cell, Table, csv_bytes
from rt_ddm.results.storage import check_writable, write_bytes
from rt_ddm_dashboards.comparison import Entry, comparison_html
from rt_ddm_server import terminal
from rt_ddm_server.batch.jobs import SHEETS, Job, Outcome, plan_jobs
from rt_ddm_server.batch.workers import on_cluster, on_this_machine
from rt_ddm_server.commands.arguments import analysis_options, settings_of
from rt_ddm_server.saving import save_or_beside
from rt_ddm_server.summary_table import summary_table

TABLE, PAGE = "summary.csv", "comparison.html"


def run(paths: tuple[str, ...], output: Path, scheduler: str | None, jobs: int | None, **arguments: Any) -> int:
    options = analysis_options(arguments) | {
        axis: arguments[axis] for axis in AXIS_OPTIONS if arguments[axis] is not None
    }
    if not any(path.lower().endswith(SHEETS) for path in paths):
        settings_of(arguments)  # A sheet may complete the options. Without one, a mistake would fail every row.
    planned = plan_jobs(paths, options, output, overwrite=arguments["overwrite"])
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {output} cannot be made ({error.strerror}). Choose another.") from error
    check_writable(output / TABLE, overwrite=True)

    outcomes = {job.name: outcome for job in planned if (outcome := job.earlier_outcome())}
    skipped = sum(not outcome.error for outcome in outcomes.values())
    waiting = [job for job in planned if job.name not in outcomes]
    running = on_cluster(waiting, scheduler) if scheduler else on_this_machine(waiting, jobs)
    with terminal.progress_bar() as bar, closing(running):
        for job, outcome in bar.track(running, len(waiting), description="Recordings"):
            outcomes[job.name] = outcome

    rows = [(job, outcomes[job.name]) for job in planned]
    content = csv_bytes(_table(rows), decimal_comma=arguments["decimal_comma"])
    table = save_or_beside(output / TABLE, lambda path: write_bytes(path, content), terminal.say)
    entries = [Entry(job.name, outcome.summary, outcome.error) for job, outcome in rows]
    write_bytes(output / PAGE, comparison_html(entries, light=arguments["light"]).encode())
    failed = [entry for entry in entries if entry.error]
    for entry in failed:
        terminal.say(f"Failed: {entry.name}: {entry.error}")
    done = len(rows) - skipped - len(failed)
    terminal.say(f"{done} analysed, {skipped} skipped as done, {len(failed)} failed. See {table} and {PAGE}.")
    if arguments["as_json"]:
        terminal.print_json([{"name": e.name, "error": e.error or None, "summary": e.summary} for e in entries])
    return 2 if len(failed) == len(rows) else 0


def _table(rows: list[tuple[Job, Outcome]]) -> Table:
    labels = list(dict.fromkeys(label for job, _ in rows for label in job.labels))
    leading: list[list[Cell]] = [[job.output.name, job.path.name, *map(job.labels.get, labels)] for job, _ in rows]
    table = summary_table(Table(["result", "file", *labels], leading), [outcome.summary for _, outcome in rows])
    errors = [[*row, outcome.error] for row, (_, outcome) in zip(table.rows, rows, strict=True)]
    return Table([*table.header, "error"], errors)
