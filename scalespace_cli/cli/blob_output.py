"""Running a search for blobs over the files that were named, and gathering what it finds in one table."""

import os
import sys
from collections.abc import Sequence

from ..batch.planning import Paths, Task, identities, plan, refuse_inputs
from ..batch.resuming import Invocation, resume
from ..batch.running import Outcome, run_batch
from ..files.atomic import check_writable, is_stream, write_text
from ..files.formats import FORMATS
from ..files.writing import OutputOptions
from ..operations.detect import FindBlobs
from ..reports.blob_tables import blob_csv, blob_json, blob_table
from ..support.errors import InputError
from ..support.phrasing import in_words
from . import console
from .batches import STANDARD_OUTPUT, ProblemPrinter, outcome_record, print_plan, refuse_pipes, warner
from .choose_workers import workers_for
from .options import FileOptions, RunOptions

_ROWS_ON_A_TERMINAL = 50
_AS_TABLE = OutputOptions(FORMATS["csv"])  # No image is written, so the format of the input does not matter.


def list_blobs(operation: FindBlobs, files: FileOptions, run: RunOptions) -> int:
    """Returns the exit status."""
    table = files.output if _names_a_table(files.output) else None
    tasks = _plan(operation, files, run, table)

    invocation = Invocation("", "", files.skip_existing, files.dry_run)
    with workers_for(run, operation.bytes_per_pixel) as workers, resume(tasks, invocation, console.warn) as resumption:
        outcomes = run_batch(tasks, operation, _AS_TABLE, resumption, workers, ProblemPrinter(run.quiet))
    if files.dry_run:
        return print_plan(outcomes, [table, operation.request.overlay], run)
    records = [
        outcome_record(outcome._replace(output=table) if table and outcome.status == "done" else outcome)
        for outcome in outcomes
    ]
    if table and any(outcome.status == "done" for outcome in outcomes):
        write_text(table, blob_json(records) if table.lower().endswith(".json") else blob_csv(records))
    if run.json:
        console.print_json({"results": records})
    elif not run.quiet:
        _show(outcomes, files.output)
    return 2 if any(outcome.error for outcome in outcomes) else 0


def _names_a_table(output: str | None) -> bool:
    """Whether the output is one table. Otherwise it is a folder, which gets a table for each input."""
    if output is None or os.path.isdir(output) or output.endswith(("/", os.sep)):
        return False
    suffix = os.path.splitext(output)[1].lower()
    if suffix not in ("", ".csv", ".json") and not is_stream(output):
        raise InputError(f"blobs are a table, which {suffix} is not; give -o NAME.csv or .json, or draw with --overlay")
    return bool(suffix) or is_stream(output)


def _plan(operation: FindBlobs, files: FileOptions, run: RunOptions, table: str | None) -> list[Task]:
    overlay, in_folder = operation.request.overlay, files.output is not None and table is None
    given = [name for name, value in files.storage._asdict().items() if value != getattr(OutputOptions(), name)]
    if flags := [
        f"--{name.replace('_', '-')}" for name in ["in_place"] * files.in_place + ["frames"] * files.frames + given
    ]:
        raise InputError(f"blobs are a table, not an image; leave out {in_words(flags)}")
    if files.skip_existing and not in_folder:
        raise InputError("--skip-existing needs a table for each input; give a folder, such as -o tables/")
    if overlay == "-" or (run.json and table in STANDARD_OUTPUT):
        raise InputError("two results cannot share standard output; write one of them to a file")
    refuse_pipes(files.inputs, run)
    paths = Paths(files.inputs, os.devnull, files.recursive, skip_existing=files.skip_existing, format=_AS_TABLE.format)
    paths = paths._replace(dry_run=files.dry_run)
    if in_folder:
        tasks = plan(paths._replace(output=files.output, index_suffix=operation.index_suffix), warner(run))
    else:
        tasks = [task._replace(output=None) for task in plan(paths, warner(run))]
    if overlay and len(tasks) > 1:
        raise InputError(f"{overlay} can show only one of the {len(tasks):,} inputs; give one input")
    refuse_inputs([table, overlay], identities(task.input for task in tasks))
    if table and not is_stream(table):  # Found out now, rather than after all the work.
        check_writable(os.path.dirname(table) or ".")
    return tasks


def _show(outcomes: Sequence[Outcome], output: str | None) -> None:
    """Each input's blobs, or if they went elsewhere only their number."""
    most_rows = _ROWS_ON_A_TERMINAL if output or console.is_terminal(sys.stdout) else None
    for outcome in outcomes:
        if outcome.status == "done":
            table = blob_table(outcome.input, outcome.statistics, most_rows)
            if output is None and table.rows:
                console.print_table(table)
            else:
                console.say(table.title, to_stderr=output is not None and is_stream(output))
