"""A summary in GitHub's Markdown, for a pull request or a job's page."""

import re
from collections.abc import Sequence

from ...support.phrasing import plural, printable
from ...support.regions import box_text
from .verdict import OUTCOMES, Verdict, summary

_MOST_ROWS = 100  # A comment on a pull request may have 65,536 characters.
_LONGEST_CELL = 250


def markdown(verdicts: Sequence[Verdict]) -> str:
    listed = sorted(
        (each for each in verdicts if each.outcome != "pass"), key=lambda each: OUTCOMES.index(each.outcome)
    )
    result = "failed" if any(verdict.failed for verdict in verdicts) else "passed"
    lines = [f"### Golden check {result}", "", f"{summary(verdicts)}.", ""]
    if listed:
        lines += ["| Image | Result | What changed | Worst region (X,Y,W,H) |", "|---|---|---|---|"]
        lines += [*map(_row, listed[:_MOST_ROWS]), ""]
    if len(listed) > _MOST_ROWS:
        lines += [f"And {plural(len(listed) - _MOST_ROWS, 'more image')}.", ""]
    return "\n".join(["", *lines])


def _row(verdict: Verdict) -> str:
    worst = box_text(verdict.check.regions[0].box) if verdict.check.regions else ""
    return f"| {_code(verdict.name)} | {verdict.label} | {_text(verdict.reason, verdict)} | {worst} |"


def _text(reason: str, verdict: Verdict) -> str:
    """A reason that may quote a name is set as code too."""
    return reason if verdict.check.mse is not None else _code(reason)


def _code(text: str) -> str:
    """Only in a code span does GitHub leave mentions, issue numbers and addresses alone."""
    text = printable(text)
    text = text if len(text) <= _LONGEST_CELL else "…" + text[-_LONGEST_CELL:]
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    # A table is cut into cells first, so a bar needs a backslash even here, and one before that would undo it.
    text = re.sub(r"\\*\|", lambda found: found[0][:-1] + " " * (len(found[0]) > 1) + r"\|", text)
    return f"{fence} {text} {fence}" if "`" in text else text and f"`{text}`"
