"""The result of checking one pair of files, and the forms in which machines and terminals get it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from ..comparison.golden import Check
from ..words import plural, printable
from .table import figure, to_csv

STATUSES = ("error", "fail", "size", "missing", "unexpected", "pass")
"""Worst first."""


@dataclass(frozen=True)
class Verdict:
    name: str
    actual: str
    expected: str
    check: Check
    previews: dict[str, str] = field(default_factory=dict)
    """Pictures for the HTML report, as data addresses."""
    updated: bool = False

    def record(self) -> dict[str, object]:
        return {"actual": self.actual, "expected": self.expected, **asdict(self.check), "updated": self.updated}

    def figures(self) -> str:
        check = self.check
        if check.mse is None:
            return ""
        parts = [
            f"MSE {figure(check.mse, 4)}",
            f"PSNR {figure(check.psnr, 4)} dB",
            f"largest error {figure(check.max_error, 4)}",
        ]
        parts += [] if check.ssim is None else [f"SSIM {check.ssim:.6f}"]
        box = " within X,Y,W,H {},{},{},{}".format(*check.box) if check.box else ""
        return ", ".join([*parts, plural(check.differing_pixels or 0, "differing pixel") + box])

    def scales(self) -> str:
        if not self.check.scales or not self.check.scales[0].max_error:
            return ""
        return "largest error by sigma: " + ", ".join(
            f"{scale.sigma:g}: {figure(scale.max_error)}" for scale in self.check.scales
        )

    def lines(self) -> list[str]:
        word = ("added" if self.check.status == "unexpected" else "updated") if self.updated else self.check.status
        reason = "" if word == "added" or not self.check.reason else f": {self.check.reason}"
        return [
            printable(f"{word} {self.name}{reason}"),
            *(f"  {line}" for line in (self.figures(), self.scales()) if line),
        ]


def summary(verdicts: Sequence[Verdict]) -> str:
    counts = Counter("updated" if verdict.updated else verdict.check.status for verdict in verdicts)
    parts = [f"{counts[status]:,} {status}" for status in ("updated", *STATUSES) if counts[status]]
    return f"{plural(len(verdicts), 'image')}: {', '.join(parts)}"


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

    statuses = Counter("pass" if verdict.updated else verdict.check.status for verdict in verdicts)
    failures = len(verdicts) - statuses["pass"] - statuses["error"]
    counts = {"tests": str(len(verdicts)), "failures": str(failures), "errors": str(statuses["error"])}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="scalespace compare")
    for verdict in verdicts:
        case = ElementTree.SubElement(suite, "testcase", classname="golden", name=printable(verdict.name))
        if not verdict.check.passed and not verdict.updated:
            tag = "error" if verdict.check.status == "error" else "failure"
            problem = ElementTree.SubElement(
                case, tag, type=verdict.check.status, message=printable(verdict.check.reason)
            )
            problem.text = "\n".join(verdict.lines())
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
