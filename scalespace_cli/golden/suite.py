"""The steps of `compare ACTUAL EXPECTED`: plan the pairs, check them, update the golden images, write the reports."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from ..batch.input_files import is_folder
from ..batch.planning import identities, identity, refuse_inputs
from ..batch.worker_protocol import Workers
from ..files.atomic import append_text, write_text
from ..files.formats import ReadOptions
from ..files.reading import open_input, read_piece
from ..support.arrays import Array
from ..support.errors import InputError, naming
from .file_checks import Checker, Job
from .judging.check import OptionalMetrics
from .judging.criteria import Criteria
from .pairing import Match, match_files, remove_stale_diff, remove_stale_diffs
from .reporting.verdict import Verdict, junit, settings_text, verdicts_csv

if TYPE_CHECKING:
    from .rules import Rule

BYTES_PER_PIXEL = 96


class GoldenRequest(NamedTuple):
    actual: str
    expected: str
    settings: Mapping[str, Any]
    """The keywords of `Criteria.of` that were given. A mask is still a path."""
    rules: str | None = None
    ssim: bool = False
    scales: bool = False
    diff: str | None = None
    html: str | None = None
    junit: str | None = None
    csv: str | None = None
    markdown: str | None = None
    also: Sequence[str] = ()
    update: bool = False
    prune: bool = False
    dry_run: bool = False

    @property
    def trees(self) -> bool:
        return is_folder(self.actual)

    @property
    def reports(self) -> list[str]:
        return [path for path in (self.csv, self.junit, self.html, self.markdown) if path]


def plan_checks(request: GoldenRequest, read_options: ReadOptions, warn: Callable[[str], None]) -> list[Job]:
    """One job for each pair. Invalid requests are refused here, before any file is written."""

    @cache
    def read_mask(path: str) -> Array:
        return read_piece(path, read_options).as_mask()

    def criteria(settings: Mapping[str, Any]) -> Criteria:
        return Criteria.of(**{**settings, "mask": read_mask(settings["mask"]) if "mask" in settings else None})

    if request.prune and not (request.update and request.trees):
        raise InputError("--prune deletes goldens as part of an update of two folders; give those, and --update")
    shared = criteria(request.settings)
    rules = _read_rules(request.rules) if request.rules else []
    masks = [
        settings["mask"] for settings in (request.settings, *(rule.settings for rule in rules)) if "mask" in settings
    ]
    matches = match_files(request.actual, request.expected, request.diff, request.also, update=request.update)
    read = identities(
        [
            request.rules or "",
            *masks,
            *(path for each in matches for path in (each.actual, each.expected, *each.others)),
        ]
    )
    refuse_inputs([*request.reports, *(match.diff for match in matches)], read)

    # A mask that is stored in the golden folder is not a golden image.
    kept = identities(masks)
    matches = [match for match in matches if match.only != "missing" or identity(match.expected) not in kept]
    jobs = [Job(match, shared, request.settings) for match in matches]
    if rules:
        jobs = _jobs_under_rules(request, matches, rules, criteria, warn)
    if not jobs:
        raise InputError(
            "every image is skipped or is a mask, so there is nothing to compare; check the rules and paths"
        )
    if request.prune and all(job.match.only == "missing" for job in jobs):
        raise InputError(f"{request.actual} holds no image, so --prune would delete every golden; check the render")
    return jobs


def _read_rules(path: str) -> "list[Rule]":
    """The paths of masks are relative to the folder of the rules file."""
    from .rules import parse_rules

    with naming(path), open_input(path) as stream:
        rules = parse_rules(stream.read())
    return [
        replace(rule, settings={**rule.settings, "mask": os.path.join(os.path.dirname(path), rule.settings["mask"])})
        if "mask" in rule.settings
        else rule
        for rule in rules
    ]


def _jobs_under_rules(
    request: GoldenRequest,
    matches: Sequence[Match],
    rules: "Sequence[Rule]",
    criteria: Callable[[Mapping[str, Any]], Criteria],
    warn: Callable[[str], None],
) -> list[Job]:
    from .rules import combined

    jobs, unused = [], {rule.pattern for rule in rules}
    for match in matches:
        names = [match.name.replace(os.sep, "/")] if request.trees else _path_suffixes(match.expected, match.actual)
        matching = [rule for rule in rules if any(map(rule.matches, names))]
        unused -= {rule.pattern for rule in matching}
        settings = combined(request.settings, matching)
        if not settings.pop("skip", False):
            with naming(f"{request.rules}, for {match.name}"):
                jobs.append(Job(match, criteria(settings), settings))
    for pattern in sorted(unused):
        warn(f'{request.rules}: the pattern "{pattern}" matches no image; correct it, or remove it')
    return jobs


def _path_suffixes(*paths: str) -> list[str]:
    """Every trailing part of the paths, so that a folder's rules also match when one pair is checked alone."""
    split = [os.path.normpath(path).split(os.sep) for path in paths]
    return ["/".join(parts[start:]) for parts in split for start in range(len(parts))]


def run_checks(request: GoldenRequest, jobs: Sequence[Job], workers: Workers, *, for_json: bool) -> list[Verdict]:
    # Four blurs of a large difference take longer than the rest of the check, so they are done only where they show.
    asked = request.scales or "at_scale" in request.settings
    always = request.scales or request.csv or (for_json and (request.html or request.junit))
    metrics = OptionalMetrics(request.ssim, scales_pixel_limit=math.inf if always else 2e6 * (for_json or asked))
    checker = Checker(
        metrics, bool(request.html) and not request.dry_run, request.trees, request.prune, shows_scales=asked
    )
    jobs = [job._replace(match=job.match._replace(diff=None)) for job in jobs] if request.dry_run else jobs
    verdicts = workers.each(checker.check, jobs, Job.failed)
    if {"missing", "unexpected"} <= {verdict.outcome for verdict in verdicts}:
        _note_renames(verdicts, jobs, workers)
    if not request.dry_run:
        _remove_stale_diffs(request, jobs, verdicts)
    return verdicts


def _note_renames(verdicts: list[Verdict], jobs: Sequence[Job], workers: Workers) -> None:
    from .renames import as_renamed, likely_renames

    pairs, checker = likely_renames(verdicts), Checker(OptionalMetrics(), False, True, False, False)
    trials = [jobs[new]._replace(match=Match("", verdicts[new].actual, verdicts[old].expected)) for new, old in pairs]
    for (new, old), trial in zip(pairs, workers.each(checker.check, trials, Job.failed) if trials else (), strict=True):
        if trial.check.passed:
            verdicts[new], verdicts[old] = as_renamed(verdicts[new], verdicts[old])


def _remove_stale_diffs(request: GoldenRequest, jobs: Sequence[Job], verdicts: Sequence[Verdict]) -> None:
    fresh = {
        job.match.diff for job, verdict in zip(jobs, verdicts, strict=True) if job.match.diff and verdict.wrote_diff
    }
    if request.diff and request.trees:
        remove_stale_diffs(request.diff, fresh, [request.actual, request.expected, *request.also])
    elif jobs[0].match.diff and not fresh:
        remove_stale_diff(jobs[0].match.diff)


def write_reports(request: GoldenRequest, verdicts: Sequence[Verdict]) -> None:
    if request.csv:
        write_text(request.csv, verdicts_csv(verdicts))
    if request.junit:
        write_text(request.junit, junit(verdicts))
    if request.markdown:
        from .reporting.markdown import markdown

        append_text(request.markdown, markdown(verdicts))
    if request.html:
        from .reporting.html_report import html_report

        flags = {
            **request.settings,
            "also": request.also,
            "rules": request.rules,
            "update": request.update,
            "prune": request.prune,
        }
        settings = f"{request.actual} against {request.expected}: {settings_text(flags)}"
        write_text(request.html, html_report(verdicts, settings, request.html))
