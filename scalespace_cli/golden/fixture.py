"""The work of the `golden_image` fixture: naming a test's golden files, and reporting each check to pytest."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pytest

from ..support.errors import InputError
from .judging.check import Check
from .reporting.verdict import Verdict
from .session import packed
from .snapshots import Snapshot, file_stem


@dataclass
class FixtureChecker:
    """Checks the images of one test."""

    request: pytest.FixtureRequest
    failures: Path
    """The folder for the files that show failures."""
    update: bool
    for_report: bool
    """Whether the run writes a report, for which each verdict is kept."""
    records: list[dict[str, str]]
    """Where each check is noted for the end of the run."""
    _names: list[str] = field(default_factory=list, init=False)
    _unnamed: int = field(default=0, init=False)

    def check(self, image: object, name: str | None, criteria: Mapping[str, Any]) -> Check:
        __tracebackhide__ = True
        node, snapshot = self.request.node, self._snapshot(self._stem(name))
        try:
            verdict, files = snapshot.check(image, criteria, update=self.update, for_report=self.for_report)
        except InputError as error:
            self._note(Verdict(snapshot.golden.name, "", str(snapshot.golden), Check("error", str(error))))
            raise pytest.fail.Exception(f"golden image: {error}") from None
        self._note(verdict)
        for warning in verdict.check.warnings:
            node.warn(pytest.PytestWarning(f"{verdict.name}: {warning}"))
        if verdict.failed:
            paths = [f"  {role + ':':<11} {file}" for role, file in files.items()]
            advice = "If the actual image is right, run pytest --update-golden-images"
            pytest.fail("\n".join([*verdict.lines(), *paths, advice]))
        return verdict.check

    def _note(self, verdict: Verdict) -> None:
        self.records.append(record := {"golden": verdict.expected})
        if verdict.action:
            record["written"] = f"{verdict.action} {verdict.expected}"
        if self.for_report:
            # The report's commands must also work in another checkout than the one that CI had.
            start = self.request.config.invocation_params.dir
            actual, golden = (_relative(path, start) for path in (verdict.actual, verdict.expected))
            name = f"{self.request.node.nodeid.partition('::')[0]}: {verdict.name}"
            record["verdict"] = packed(verdict._replace(name=name, actual=actual, expected=golden))

    def _snapshot(self, stem: str) -> Snapshot:
        config, path = self.request.config, self.request.path
        module = path.relative_to(config.rootpath) if path.is_relative_to(config.rootpath) else Path(path.name)
        return Snapshot(path.parent / "golden" / path.stem / stem, self.failures / module.with_suffix("") / stem)

    def _stem(self, name: str | None) -> str:
        """The test's classes and name, followed by the image's name or number."""
        __tracebackhide__ = True
        node = self.request.node
        parts = [*(each.name for each in node.listchain() if isinstance(each, pytest.Class)), node.name]
        if name is None:
            self._unnamed += 1
            name = str(self._unnamed) if self._unnamed > 1 else ""
        if name in self._names:
            pytest.fail(f"this test has two golden images named {name!r}; give each its own name")
        self._names.append(name)
        return file_stem(".".join([*parts, name] if name else parts))


def _relative(path: str, start: Path) -> str:
    return str(Path(path).relative_to(start)) if Path(path).is_relative_to(start) else path
