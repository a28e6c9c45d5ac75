"""Running a command that writes images, and telling how it went."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from ..batch.planning import Request, Task, identities, plan, refuse_inputs
from ..batch.running import Chunked, Outcome, Transform, Work, run_batch, transform_file
from ..batch.workers import Workers, open_workers
from ..errors import InputError
from ..files.atomic import is_stream
from ..native import backend
from ..words import plural, printable
from . import console
from .options import Group, style_from

_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")


@contextmanager
def workers_for(run: Group, bytes_per_pixel: int) -> Iterator[Workers]:
    backend.current()  # A bad SCALESPACE_BACKEND is one error, not one for each file.
    with (
        console.progress("Working", run.quiet) as progress,
        open_workers(run.scheduler, run.jobs, run.max_megapixels, bytes_per_pixel, progress) as workers,
    ):
        yield workers


def plan_tasks(
    files: Group, run: Group, also_read: Sequence[str | None] = (), extra: str | None = None, manifests: bool = False
) -> list[Task]:
    """`extra` is a sheet or a plot, which belongs to a single input."""
    if run.json and files.output in _STANDARD_OUTPUT:
        raise InputError("--json and the image cannot share standard output; write the image to a file")
    if run.scheduler and any(map(is_stream, [*files.inputs, files.output or ""])):
        raise InputError("a cluster cannot reach this process's pipes; name files, or leave out --scheduler")
    if files.in_place and files.skip_existing and files.output is None and not files.format:
        raise InputError("in place, every output exists already, so all would be skipped; write to a folder")
    others = [path for path in also_read if path]
    tasks = plan(
        Request(
            files.inputs, files.output, files.recursive, files.in_place, style_from(files).format, others, manifests
        )
    )
    if extra and len(tasks) > 1:
        raise InputError(f"{extra} can show only one of the {len(tasks):,} inputs; give one input")
    if extra and extra == files.output:
        raise InputError(f"two results would both be written to {extra}; give them different names")
    refuse_inputs([extra], identities([tasks[0].input, *others]))
    return tasks


def transform_files(
    files: Group, run: Group, transform: Transform, also_read: Sequence[str | None] = (), bytes_per_pixel: int = 96
) -> int:
    work = partial(transform_file, transform, style_from(files), False, False)
    return run_tasks(plan_tasks(files, run, also_read), work, files, run, bytes_per_pixel=bytes_per_pixel)


def run_tasks(
    tasks: Sequence[Task],
    work: Work,
    files: Group,
    run: Group,
    chunked: Chunked | None = None,
    bytes_per_pixel: int = 48,
) -> int:
    """Returns the exit status."""
    say: Callable[[str], None] = partial(console.say, aside=files.output in _STANDARD_OUTPUT)
    talk = not run.quiet and not run.json

    def report(outcome: Outcome) -> None:
        name = "standard input" if outcome.input == "-" else outcome.input
        if outcome.error:
            console.error(f"{name}: {outcome.error}")
        for note in () if run.quiet else outcome.notes:
            console.warn(f"{name}: {note}")
        if talk and outcome.details:
            figures = (
                f"{key.replace('_', ' ')} {_brief(value)}" for key, value in outcome.details.items() if key != "pages"
            )
            say(printable(f"{name}: {', '.join(figures)}"))

    with workers_for(run, bytes_per_pixel) as workers:
        outcomes = run_batch(tasks, work, chunked, workers, files.skip_existing, report)
    counts = Counter(outcome.status for outcome in outcomes)
    if run.json:
        console.print_json({"results": [_record(outcome) for outcome in outcomes]})
    elif talk and (len(outcomes) > 1 or counts["skipped"]):
        parts = [
            f"{counts[status]:,} {word}"
            for status, word in (("done", "done"), ("skipped", "skipped"), ("error", "failed"))
            if counts[status]
        ]
        say(f"{plural(len(outcomes), 'file')}: {', '.join(parts)}")
    return 2 if counts["error"] else 0


def _record(outcome: Outcome) -> dict[str, object]:
    extras = {"error": outcome.error, "warnings": outcome.notes}
    present = {key: value for key, value in extras.items() if value}
    return {"input": outcome.input, "output": outcome.output, "status": outcome.status, **outcome.details, **present}


def _brief(value: object) -> str:
    if isinstance(value, list | tuple):
        return (":" if isinstance(value, tuple) else " ").join(map(_brief, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
