"""Running an operation over the files that were named, and telling how it went."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext

import click
from click.core import ParameterSource

from ..batch.operation import Operation
from ..batch.planning import Paths, Task, identities, plan, refuse_inputs
from ..batch.resuming import Invocation, resume
from ..batch.running import Outcome, run_batch
from ..batch.worker_protocol import LOST_SCHEDULER
from ..files.atomic import is_stream
from ..support.errors import InputError
from ..support.phrasing import plural, printable
from . import console
from .choose_workers import workers_for
from .options import FileOptions, RunOptions

STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")
_NOT_SETTINGS = (
    "inputs",
    "output",
    "recursive",
    "skip_existing",
    "dry_run",
    "frames",
    "max_megapixels",
    "jobs",
    "scheduler",
    "json",
    "quiet",
)
_NEWER_SETTINGS = ("tile", "keep_mtime", "keep_units", "divide")
"""The record of a batch names these only if they were given, so that it matches a record from before they existed."""


def run_operation(
    operation: Operation,
    files: FileOptions,
    run: RunOptions,
    also_read: Sequence[str | None] = (),
    preview_path: str | None = None,
) -> int:
    """Returns the exit status. No output may replace what is `also_read`. A preview shows a single input."""
    return run_tasks(operation, plan_tasks(operation, files, run, also_read, preview_path), files, run, preview_path)


def refuse_volume(operation: Operation | type[Operation], run: RunOptions) -> None:
    if run.volume and not operation.takes_volumes:
        raise InputError(f"{click.get_current_context().info_name} works on one plane at a time; leave out --volume")


def refuse_pipes(paths: Sequence[str], run: RunOptions) -> None:
    if run.scheduler and any(map(is_stream, paths)):
        raise InputError("a cluster cannot reach this process's pipes; name files, or leave out --scheduler")


def plan_tasks(
    operation: Operation,
    files: FileOptions,
    run: RunOptions,
    also_read: Sequence[str | None] = (),
    preview_path: str | None = None,
) -> list[Task]:
    refuse_volume(operation, run)
    if run.json and files.output in STANDARD_OUTPUT:
        raise InputError("--json and the image cannot share standard output; write the image to a file")
    refuse_pipes([*files.inputs, files.output or ""], run)
    if files.frames:
        from .frames import check_frames

        check_frames(files, preview_path)
    others = [path for path in also_read if path]
    paths = Paths(
        files.inputs,
        files.output,
        recursive=files.recursive,
        in_place=files.in_place,
        skip_existing=files.skip_existing,
        format=files.storage.format,
        also_read=others,
        index_suffix=operation.index_suffix,
        dry_run=files.dry_run,
    )
    tasks = plan(paths, warner(run))
    if preview_path and len(tasks) > 1:
        raise InputError(f"{preview_path} can show only one of the {len(tasks):,} inputs; give one input")
    if preview_path and preview_path == files.output:
        raise InputError(f"two results would both be written to {preview_path}; give them different names")
    refuse_inputs([preview_path], identities([tasks[0].input, *others]))
    return tasks


def run_tasks(
    operation: Operation, tasks: Sequence[Task], files: FileOptions, run: RunOptions, preview_path: str | None
) -> int:
    """Returns the exit status."""
    invocation = _invocation(files)
    reporter = _Reporter(run, len(tasks), invocation, to_stderr=files.output in STANDARD_OUTPUT)
    if files.frames:
        from .frames import run_frames

        outcomes = [run_frames(operation, tasks, files, run)]
        reporter.report(outcomes[0]._replace(warnings=(), statistics={}))
    else:
        with (
            workers_for(run, operation.bytes_per_pixel) as workers,
            console.on_interrupt(reporter.interrupted) if len(tasks) > 1 else nullcontext(),
            resume(tasks, invocation, console.warn) as resumption,
        ):
            outcomes = run_batch(tasks, operation, files.storage, resumption, workers, reporter.report)
    if files.dry_run:
        return print_plan(outcomes, [preview_path], run)
    if run.json:
        console.print_json({"results": [outcome_record(outcome) for outcome in outcomes]})
    elif not run.quiet and (len(outcomes) > 1 or reporter.counts["skipped"]):
        console.say(reporter.summary(), reporter.to_stderr)
    return 2 if reporter.counts["error"] else 0


def _invocation(files: FileOptions) -> Invocation:
    context = click.get_current_context()
    absent = [name for name in _NEWER_SETTINGS if context.get_parameter_source(name) is ParameterSource.DEFAULT]
    settings = sorted((name, value) for name, value in context.params.items() if name not in (*_NOT_SETTINGS, *absent))
    return Invocation(context.obj or (), repr([context.command.name, settings]), files.skip_existing, files.dry_run)


def warner(run: RunOptions) -> Callable[[str], None]:
    return (lambda text: None) if run.quiet else console.warn


class ProblemPrinter:
    """Prints each file's error and warnings. A lost scheduler fails every file that was left, and is told once."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._told_of_scheduler = quiet, False

    def __call__(self, outcome: Outcome) -> None:
        if outcome.error and not (outcome.error == LOST_SCHEDULER and self._told_of_scheduler):
            console.error(f"{_name(outcome)}: {outcome.error}")
            self._told_of_scheduler |= outcome.error == LOST_SCHEDULER
        for warning in () if self._quiet else outcome.warnings:
            console.warn(f"{_name(outcome)}: {warning}")


def _name(outcome: Outcome) -> str:
    return "standard input" if outcome.input == "-" else outcome.input


class _Reporter:
    def __init__(self, run: RunOptions, total: int, invocation: Invocation, *, to_stderr: bool) -> None:
        self._run, self._total, self._invocation, self.to_stderr = run, total, invocation, to_stderr
        self._print_problems = ProblemPrinter(run.quiet)
        self.counts: Counter[str] = Counter()

    def report(self, outcome: Outcome) -> None:
        self.counts[outcome.status] += 1
        self._print_problems(outcome)
        statistics = [
            f"{key.replace('_', ' ')} {_brief(value)}" for key, value in outcome.statistics.items() if key != "pages"
        ]
        if statistics and not self._run.quiet and not self._run.json:
            console.say(printable(f"{_name(outcome)}: {', '.join(statistics)}"), self.to_stderr)

    def summary(self) -> str:
        words = {"done": "done", "skipped": "skipped", "error": "failed"}
        parts = [f"{self.counts[status]:,} {word}" for status, word in words.items() if self.counts[status]]
        return f"{plural(self._total, 'file')}: {', '.join(parts) or '0 done'}"

    def interrupted(self) -> str:
        return f"interrupted; of {self.summary()}. To finish, run: {self._invocation.command} --skip-existing"


def outcome_record(outcome: Outcome) -> dict[str, object]:
    extras = {"error": outcome.error, "warnings": outcome.warnings}
    present = {key: value for key, value in extras.items() if value}
    return {"input": outcome.input, "output": outcome.output, "status": outcome.status, **outcome.statistics, **present}


def print_plan(outcomes: Sequence[Outcome], shared: Sequence[str | None], run: RunOptions) -> int:
    """The end of a dry run. `shared` are the files that belong to no one input. Returns the exit status."""
    records = []
    for outcome in outcomes:
        planned = outcome.status == "planned"
        written = [path for path in (*outcome.changes.written, *shared) if planned and path and path != os.devnull]
        shared = () if planned else shared
        replaced = [path for path in written if os.path.exists(path) and not is_stream(path)]
        actions = {
            "write": [path for path in written if path not in replaced],
            "replace": replaced,
            "delete": outcome.changes.deleted,
        }
        records.append(outcome_record(outcome) | {f"would_{verb}": paths for verb, paths in actions.items()})
        lines = [f"would {verb} {path}" for verb, paths in actions.items() for path in paths]
        for line in () if run.json else [*lines, *[f"would skip {outcome.input}"] * (outcome.status == "skipped")]:
            console.say(printable(line))
    if run.json:
        console.print_json({"results": records})
    return 2 if any(outcome.error for outcome in outcomes) else 0


def _brief(value: object) -> str:
    if isinstance(value, list | tuple):
        return (":" if isinstance(value, tuple) else " ").join(map(_brief, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
