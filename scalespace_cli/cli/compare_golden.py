"""scalespace compare ACTUAL EXPECTED"""

import math
from dataclasses import replace
from types import SimpleNamespace as Group

from ..batch.finding import is_folder
from ..batch.planning import identities, refuse_inputs
from ..comparison.golden import Rules
from ..files.atomic import write_text
from ..files.reading import read_piece
from ..operations.compare import Checker, accept, failed, match_files
from ..reports.verdict import junit, summary, verdicts_csv
from . import console
from .batches import workers_for
from .options import RunOptions


def check(
    actual: str, expected: str, limits: Group, golden: Group, csv: str | None, run: RunOptions, silent: bool
) -> int:
    reading, trees = run.reading, is_folder(actual)
    mask = None if golden.mask is None else read_piece(golden.mask, run.for_companions).as_mask()
    # Four blurs of a large difference take longer than all the rest, so they wait to be asked for.
    scales = math.inf if golden.scales or csv or golden.html or golden.junit else 2e6
    rules = replace(Rules.of(**vars(limits)), mask=mask, ssim=golden.ssim, scales_within=scales)
    matches = match_files(actual, expected, golden.diff, golden.update)
    read = identities([golden.mask or "", *(path for match in matches for path in (match.actual, match.expected))])
    refuse_inputs([csv, golden.html, golden.junit, *(match.diff for match in matches)], read)

    with workers_for(run, bytes_per_pixel=96) as workers:
        verdicts = workers.each(Checker(rules, bool(golden.html), always_draw=not trees), matches, failed)
    if golden.update:
        verdicts = [accept(verdict, reading) for verdict in verdicts]

    for verdict in verdicts:
        if verdict.check.status == "error":
            named = verdict.actual in verdict.check.reason or verdict.expected in verdict.check.reason
            console.error(verdict.check.reason if named else f"{verdict.name}: {verdict.check.reason}")
        elif not silent and not (trees and verdict.check.passed):
            console.say("\n".join(verdict.lines()))
    if trees and not silent:
        console.say(summary(verdicts))

    statuses = {verdict.check.status for verdict in verdicts}
    status = 2 if "error" in statuses else 0 if statuses == {"pass"} or golden.update else 1
    if csv:
        write_text(csv, verdicts_csv(verdicts))
    if golden.junit:
        write_text(golden.junit, junit(verdicts))
    if golden.html:
        from ..reports.html import html_report

        write_text(golden.html, html_report(verdicts))
    if run.json:
        console.print_json({"passed": status == 0, "pairs": [verdict.record() for verdict in verdicts]})
    return status
