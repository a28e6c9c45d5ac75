"""The HTML report: one file that lists every pair, with a viewer for those that have pictures."""

import base64
import json
import os
from collections import Counter
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from ...files import formats
from ...support.phrasing import printable
from .accepting import accept_command, can_accept, link
from .previews import Layer, Preview
from .verdict import FAILURES, OUTCOMES, Verdict, label_of, region_text, settings_text, summary

_BUDGET = 4_000_000
"""Bytes of embedded images. They go to the previews of failures, then to downloads, then to pairs that passed."""


def html_report(verdicts: Sequence[Verdict], settings: str, path: str) -> str:
    """The whole HTML document, to be saved at `path`. `settings` describes how the check was run."""
    ordered = sorted(verdicts, key=lambda verdict: OUTCOMES.index(verdict.outcome))
    chosen = _choose_previews(ordered)
    downloads = _downloads(ordered, _BUDGET - sum(map(len, _files_of(chosen))))
    _add_previews_of_passes(ordered, chosen, _BUDGET - sum(len(each or b"") for each in downloads))
    numbers: dict[bytes, int] = {}
    pairs = [
        _pair_data(verdict, preview, numbers) | _file_data(verdict, path, download)
        for verdict, preview, download in zip(ordered, chosen, downloads, strict=True)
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
    """Start with each failure's smallest preview, and upgrade the cheapest to their best while the budget lasts."""
    alternatives = [() if verdict.check.passed else verdict.previews for verdict in verdicts]
    chosen = [previews[-1] if previews else None for previews in alternatives]
    stored = _files_of(chosen)
    spent = sum(map(len, stored))
    choices = [index for index, previews in enumerate(alternatives) if len(previews) > 1]
    for index in sorted(choices, key=lambda index: sum(map(len, alternatives[index][0].files()))):
        best, smallest = alternatives[index][0].files(), alternatives[index][-1].files()
        cost = sum(map(len, best - stored)) - sum(map(len, smallest & stored))
        if spent + max(cost, 0) <= _BUDGET or cost <= 0:
            chosen[index], spent, stored = alternatives[index][0], spent + cost, (stored - smallest) | best
    return chosen


def _files_of(previews: Sequence[Preview | None]) -> set[bytes]:
    return {webp for preview in previews if preview for webp in preview.files()}


def _add_previews_of_passes(verdicts: Sequence[Verdict], chosen: list[Preview | None], budget: int) -> None:
    """Those that differ most come first."""
    stored = _files_of(chosen)
    spent = sum(map(len, stored))
    passed = [index for index, verdict in enumerate(verdicts) if verdict.check.passed]
    for index in sorted(passed, key=lambda index: -(verdicts[index].check.mse or 0)):
        for preview in verdicts[index].previews:
            if not chosen[index] and spent + (cost := sum(map(len, preview.files() - stored))) <= budget:
                chosen[index], spent, stored = preview, spent + cost, stored | preview.files()


def _downloads(verdicts: Sequence[Verdict], budget: int) -> list[bytes | None]:
    """The actual files themselves, the smallest first, since a report is often read without them beside it."""
    wanted = (index for index, each in enumerate(verdicts) if can_accept(each) and _can_replace_golden(each))
    contents: list[bytes | None] = [None] * len(verdicts)
    spent = 0
    for size, index in sorted((os.path.getsize(verdicts[index].actual), index) for index in wanted):
        if (spent := spent + size) <= budget:
            contents[index] = Path(verdicts[index].actual).read_bytes()
    return contents


def _can_replace_golden(verdict: Verdict) -> bool:
    return os.path.isfile(verdict.actual) and formats.by_suffix(verdict.actual) == formats.by_suffix(
        verdict.update_path
    )


def _file_data(verdict: Verdict, report: str, download: bytes | None) -> dict[str, object]:
    data: dict[str, object] = {
        "links": {"expected": link(verdict.expected, report), "actual": link(verdict.actual, report)}
    }
    if can_accept(verdict):
        data["command"] = accept_command(verdict)
    if can_accept(verdict) and _can_replace_golden(verdict):
        contents = download and base64.b64encode(download).decode()
        data["download"] = {"name": printable(os.path.basename(verdict.update_path)), "contents": contents}
    return data


def _badge(outcome: str) -> str:
    tone = "bad" if outcome in FAILURES else "good" if outcome == "pass" else "changed"
    return f'<span class="status {tone}">{label_of(outcome)}</span>'


def _filter(outcome: str, count: int) -> str:
    return f'<button data-status="{outcome}" aria-pressed="false">{_badge(outcome)} {count:,}</button>'


def _row(verdict: Verdict) -> str:
    notes = [verdict.reason, *(f"warning: {warning}" for warning in verdict.check.warnings)]
    notes += ["passed with differences"] * (verdict.check.passed and verdict.check.shows_difference)
    small = "".join(f"<small>{_text(note)}</small>" for note in notes if note)
    name = f'<span class="name">{_text(verdict.name)}</span>'
    tick = '<input type="checkbox" title="Accept this image" aria-label="Accept this image">' * can_accept(verdict)
    return f'<li data-status="{verdict.outcome}"><button>{_badge(verdict.outcome)} {name}{small}</button>{tick}</li>'


def _pair_data(verdict: Verdict, preview: Preview | None, numbers: dict[bytes, int]) -> dict[str, object]:
    """A pair's data for report.js. Each distinct image gets an index in `numbers`, so that it is embedded once."""

    def layers(some: Sequence[Layer]) -> list[list[int]]:
        return [[numbers.setdefault(layer.webp, len(numbers)), *layer.box] for layer in some]

    lines = [verdict.metrics_text(), verdict.scales_text(), f"settings: {settings_text(verdict.settings)}"]
    pair: dict[str, object] = {"lines": [printable(line) for line in lines if line]}
    if preview is None:
        return pair | {"omitted": bool(verdict.previews)}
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
            "unaligned": layers(preview.unaligned),
        },
        "sizes": preview.sizes,
        "strips": preview.one_sided,
        "regions": regions,
        "exact": preview.exact,
    }
