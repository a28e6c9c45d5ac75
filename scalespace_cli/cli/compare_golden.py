"""Running `scalespace compare ACTUAL EXPECTED`, the golden-image check, and printing its verdicts."""

from collections import defaultdict
from collections.abc import Sequence

from ..batch.worker_protocol import LOST_SCHEDULER
from ..golden import suite
from ..golden.reporting.verdict import Verdict, summary
from ..golden.suite import GoldenRequest
from ..support.phrasing import plural, printable
from . import console
from .choose_workers import workers_for
from .options import RunOptions

_PLANNED = {"added": "write", "updated": "replace", "pruned": "delete"}


def check(request: GoldenRequest, run: RunOptions, *, silent: bool) -> int:
    warnings: list[str] = []
    jobs = suite.plan_checks(request, run.auxiliary_read_options, warnings.append)
    with workers_for(run, suite.BYTES_PER_PIXEL) as workers:
        verdicts = suite.run_checks(request, jobs, workers, for_json=run.json)
    if request.update:
        from ..golden.updating import update_goldens  # A plain check need not load the writers.

        verdicts = update_goldens(request, verdicts, run.read_options)

    for warning in [] if run.quiet else [*warnings, *_warnings(verdicts)]:
        console.warn(warning)
    for message in dict.fromkeys(_error(verdict) for verdict in verdicts if verdict.outcome == "error"):
        console.error(message)
    if not silent and (lines := _lines(request, verdicts)):
        console.say("\n".join(lines))

    if not request.dry_run:
        suite.write_reports(request, verdicts)
    failures = {verdict.outcome for verdict in verdicts if verdict.failed}
    if run.json:
        pairs = [verdict.record() | (_plan_record(verdict) if request.dry_run else {}) for verdict in verdicts]
        console.print_json({"passed": not failures, "pairs": pairs, "warnings": warnings})
    return 2 if "error" in failures else 1 if failures else 0


def _lines(request: GoldenRequest, verdicts: Sequence[Verdict]) -> list[str]:
    unlisted = ("error", "pass") if request.trees else ("error",)
    lines = []
    for verdict in (verdict for verdict in verdicts if verdict.outcome not in unlisted):
        planned = request.dry_run and verdict.action in _PLANNED
        lines += (
            [printable(f"would {_PLANNED[verdict.action or '']} {verdict.update_path}")] if planned else verdict.lines()
        )
    if request.dry_run:
        written = [*request.reports, *filter(None, [request.diff])]
        return [*lines, *(printable(f"would write {path}") for path in written), "nothing was changed"]
    return lines + [summary(verdicts)] * request.trees


def _plan_record(verdict: Verdict) -> dict[str, object]:
    planned = {f"would_{verb}": [verdict.update_path] * (verdict.action == action) for action, verb in _PLANNED.items()}
    return {"updated": False, "pruned": False, **planned}


def _warnings(verdicts: Sequence[Verdict]) -> list[str]:
    """A warning that many images share is given once."""
    names = defaultdict(list)
    for verdict in verdicts:
        for warning in verdict.check.warnings:
            names[warning].append(verdict.name)
    return [
        f"{first} and {plural(len(others), 'other image')}: {warning}" if others else f"{first}: {warning}"
        for warning, (first, *others) in names.items()
    ]


def _error(verdict: Verdict) -> str:
    reason = verdict.check.reason
    named = verdict.actual in reason or verdict.expected in reason
    return reason if named or reason == LOST_SCHEDULER else f"{verdict.name}: {reason}"
