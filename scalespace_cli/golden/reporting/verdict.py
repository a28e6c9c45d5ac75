"""The result of checking one pair of files, and its text, JSON, CSV and JUnit forms."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ...reports.text_table import format_number, to_csv
from ...support.phrasing import plural, printable
from ...support.regions import box_text
from ..judging.check import Check
from ..judging.regions import Region

if TYPE_CHECKING:
    from ..thumbnail import Thumbnail
    from .previews import Preview

FAILURES = ("error", "fail", "size", "missing", "unexpected")
OUTCOMES = (*FAILURES, "updated", "added", "pruned", "kept", "pass")
"""Worst first."""

_LISTED_REGIONS = 5
_COUNTED_AS = {
    "error": "unreadable",
    "fail": "changed",
    "size": "of another size",
    "unexpected": "new",
    "added": "updated",
    "pass": "passed",
}


class Verdict(NamedTuple):
    name: str
    actual: str
    expected: str
    check: Check
    settings: Mapping[str, Any] = {}
    """The criteria, as they were given."""
    previews: Sequence["Preview"] = ()
    """Alternatives for the HTML report, the best first."""
    wrote_diff: bool = False
    """Whether a diff image was written."""
    action: Literal["updated", "added", "pruned", "kept"] | None = None
    """What an update did about a failure."""
    primary: str | None = None
    """If `expected` is from an --also folder, the path in the golden folder itself."""
    shows_scales: bool = False
    """Whether the errors by sigma were asked for, and so belong in the text."""
    thumbnail: "Thumbnail | None" = None
    """Of an image that has no partner, by which to find one under another name."""

    @property
    def outcome(self) -> str:
        return self.action or self.check.status

    @property
    def label(self) -> str:
        """The outcome as people read it."""
        return label_of(self.outcome)

    @property
    def update_path(self) -> str:
        return self.primary or self.expected

    @property
    def failed(self) -> bool:
        return self.outcome in FAILURES

    @property
    def reason(self) -> str:
        if self.check.passed:
            return ", ".join([*map(str, self.check.shifts), *[f"it matches {self.expected}"] * bool(self.primary)])
        return "" if self.action == "added" else self.check.reason

    def record(self) -> dict[str, object]:
        regions = [asdict(region) for region in self.check.regions]
        return {
            "actual": self.actual,
            "expected": self.expected,
            **asdict(self.check),
            "regions": [{key: value for key, value in region.items() if value is not None} for region in regions],
            "updated": self.action in ("updated", "added"),
            "pruned": self.action == "pruned",
        }

    def metrics_text(self) -> str:
        check = self.check
        if check.mse is None:
            return ""
        parts = [
            f"MSE {format_number(check.mse, 4)}",
            f"PSNR {format_number(check.psnr, 4)} dB",
            f"largest error {format_number(check.max_error, 4)}",
        ]
        parts += [] if check.ssim is None else [f"SSIM {check.ssim:.6f}"]
        box = f" within X,Y,W,H {box_text(check.box)}" if check.box else ""
        parts.append(plural(check.differing_pixels or 0, "differing pixel") + box)
        where = "before aligning: " if check.shifts else "in the common part: " if check.status == "size" else ""
        return where + ", ".join(parts)

    def scales_text(self) -> str:
        if not self.shows_scales or not self.check.scales or not self.check.scales[0].max_error:
            return ""
        return "largest error by sigma: " + ", ".join(
            f"{scale.sigma:g}: {format_number(scale.max_error)}" for scale in self.check.scales
        )

    def lines(self) -> list[str]:
        regions = self.check.regions
        details = [self.metrics_text(), self.scales_text()]
        details += [region_text(number, region) for number, region in enumerate(regions[:_LISTED_REGIONS], 1)]
        if len(regions) > _LISTED_REGIONS:
            details.append(f"and {plural(len(regions) - _LISTED_REGIONS, 'more region')}")
        heading = f"{self.label} {self.name}" + (f": {self.reason}" if self.reason else "")
        return [printable(heading), *(f"  {line}" for line in details if line)]


def label_of(outcome: str) -> str:
    return "new" if outcome == "unexpected" else outcome


def region_text(number: int, region: Region) -> str:
    page = f" on page {region.page}" if region.page else ""
    pixels, largest = plural(region.pixels, "pixel"), format_number(region.max_error, 4)
    return f"region {number} at {box_text(region.box)}{page}: {pixels}, largest error {largest}"


def settings_text(settings: Mapping[str, Any]) -> str:
    """The settings, written as command-line flags."""
    words = []
    for name, value in settings.items():
        flag = "--" + name.replace("_", "-")
        if name == "also":
            words += [f"{flag} {folder}" for folder in value]
        elif name == "ignore":
            words += [f"{flag} {box if isinstance(box, str) else box_text(box)}" for box in value]
        elif value is not False and value is not None:
            words.append(flag if value is True else f"{flag} {value}")
    return " ".join(words) or "exact"


def summary(verdicts: Sequence[Verdict]) -> str:
    """As in "3 of 12 images failed (2 changed, 1 new); 9 passed"."""

    def counted(failed: bool) -> str:
        outcomes = sorted((each.outcome for each in verdicts if each.failed == failed), key=OUTCOMES.index)
        counts = Counter(_COUNTED_AS.get(outcome, outcome) for outcome in outcomes)
        return ", ".join(f"{count:,} {word}" for word, count in counts.items())

    failures, others = counted(True), counted(False)
    start = f"{sum(verdict.failed for verdict in verdicts):,} of {plural(len(verdicts), 'image')} failed"
    return start + (f" ({failures})" if failures else "") + (f"; {others}" if others else "")


def verdicts_csv(verdicts: Sequence[Verdict]) -> str:
    keys = ["actual", "expected", "status", "mse", "psnr", "max_error", "differing_pixels", "ssim", "reason"]
    sigmas = sorted({scale.sigma for verdict in verdicts for scale in verdict.check.scales})
    rows = []
    for verdict in verdicts:
        record, scales = verdict.record(), {scale.sigma: scale.max_error for scale in verdict.check.scales}
        rows.append([*(record[key] for key in keys), *(verdict.check.box or [None] * 4), *map(scales.get, sigmas)])
    return to_csv([*keys, "left", "top", "width", "height", *(f"max_error_sigma_{sigma:g}" for sigma in sigmas)], rows)


def junit(verdicts: Sequence[Verdict]) -> str:
    from xml.etree import ElementTree

    tags = {**dict.fromkeys(FAILURES, "failure"), "error": "error", "kept": "skipped"}
    found = Counter(tags.get(verdict.outcome) for verdict in verdicts)
    counts = {"tests": str(len(verdicts)), "failures": str(found["failure"]), "errors": str(found["error"])}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, skipped=str(found["skipped"]), name="scalespace compare")
    for verdict in verdicts:
        case = ElementTree.SubElement(suite, "testcase", classname="golden", name=printable(verdict.name))
        if verdict.outcome in tags:
            attributes = {"type": verdict.check.status, "message": printable(verdict.reason)}
            ElementTree.SubElement(case, tags[verdict.outcome], attributes).text = "\n".join(verdict.lines())
        elif verdict.action:
            ElementTree.SubElement(case, "system-out").text = "\n".join(verdict.lines())
        if verdict.check.warnings:
            ElementTree.SubElement(case, "system-err").text = "\n".join(map(printable, verdict.check.warnings))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
