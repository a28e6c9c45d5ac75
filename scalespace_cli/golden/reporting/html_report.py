"""The HTML report: one file that lists every pair, with a viewer for those that have pictures."""

import base64
import json
from collections import Counter
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from ...support.phrasing import printable
from .previews import Layer, Preview
from .verdict import FAILURES, OUTCOMES, Verdict, region_text, settings_text, summary

_BUDGET = 4_000_000  # Bytes of embedded images. Beyond this, the largest pairs get reduced previews.


def html_report(verdicts: Sequence[Verdict], settings: str) -> str:
    """The whole HTML document. `settings` describes how the check was run."""
    ordered = sorted(verdicts, key=lambda verdict: OUTCOMES.index(verdict.outcome))
    numbers: dict[bytes, int] = {}
    pairs = [
        _pair_data(verdict, preview, numbers)
        for verdict, preview in zip(ordered, _choose_previews(ordered), strict=True)
    ]
    pictures = ["data:image/webp;base64," + base64.b64encode(webp).decode() for webp in numbers]
    counts = Counter(verdict.outcome for verdict in ordered)
    return Template(_read("report.html")).substitute(
        style=_read("report.css"),
        script=_read("viewer.js") + _read("report.js"),
        result="failed" if any(verdict.failed for verdict in verdicts) else "passed",
        summary=_text(summary(verdicts)),
        settings=_text(settings),
        filters="".join(_filter(outcome, count) for outcome, count in counts.items()),
        rows="\n".join(map(_row, ordered)),
        data=json.dumps({"pairs": pairs, "pictures": pictures}, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _read(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _text(words: str) -> str:
    return escape(printable(words))


def _choose_previews(verdicts: Sequence[Verdict]) -> list[Preview | None]:
    """Start with each pair's smallest preview, and upgrade the cheapest to their best while the budget lasts."""
    alternatives = [verdict.previews for verdict in verdicts]
    chosen = [previews[-1] if previews else None for previews in alternatives]
    stored = {webp for preview in chosen if preview for webp in preview.files()}
    spent = sum(map(len, stored))
    choices = [index for index, previews in enumerate(alternatives) if len(previews) > 1]
    for index in sorted(choices, key=lambda index: sum(map(len, alternatives[index][0].files()))):
        best, smallest = alternatives[index][0].files(), alternatives[index][-1].files()
        cost = sum(map(len, best - stored)) - sum(map(len, smallest & stored))
        if spent + max(cost, 0) <= _BUDGET or cost <= 0:
            chosen[index], spent, stored = alternatives[index][0], spent + cost, (stored - smallest) | best
    return chosen


def _badge(outcome: str) -> str:
    tone = "bad" if outcome in FAILURES else "good" if outcome == "pass" else "changed"
    return f'<span class="status {tone}">{outcome}</span>'


def _filter(outcome: str, count: int) -> str:
    return f'<button data-status="{outcome}" aria-pressed="false">{_badge(outcome)} {count:,}</button>'


def _row(verdict: Verdict) -> str:
    notes = [verdict.reason, *(f"warning: {warning}" for warning in verdict.check.warnings)]
    small = "".join(f"<small>{_text(note)}</small>" for note in notes if note)
    name = f'<span class="name">{_text(verdict.name)}</span>'
    return f'<li data-status="{verdict.outcome}"><button>{_badge(verdict.outcome)} {name}{small}</button></li>'


def _pair_data(verdict: Verdict, preview: Preview | None, numbers: dict[bytes, int]) -> dict[str, object]:
    """A pair's data for report.js. Each distinct image gets an index in `numbers`, so that it is embedded once."""

    def layers(some: Sequence[Layer]) -> list[list[int]]:
        return [[numbers.setdefault(layer.webp, len(numbers)), *layer.box] for layer in some]

    lines = [verdict.metrics_text(), verdict.scales_text(), f"settings: {settings_text(verdict.settings)}"]
    pair: dict[str, object] = {"lines": [printable(line) for line in lines if line]}
    if preview is None:
        return pair
    regions = [
        {"box": region.box, "text": region_text(number, region)}
        for number, region in enumerate(verdict.check.regions, 1)
        if region.page in (None, preview.page + 1)
    ]
    return pair | {
        "layers": {
            "expected": layers(preview.expected),
            "actual": layers(preview.actual),
            "marks": layers(preview.masks),
        },
        "sizes": preview.sizes,
        "strips": preview.one_sided,
        "regions": regions,
        "exact": preview.exact,
    }
