"""The work of the `golden_image` fixture: naming a test's golden files, and reporting each check to pytest."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pytest

from ..support.errors import InputError
from .judging.check import Check
from .snapshots import Snapshot, file_stem


@dataclass
class FixtureChecker:
    """Checks the images of one test. The plugin passes in the names that it registered with pytest."""

    request: pytest.FixtureRequest
    update_option: str
    failures_setting: str
    """The ini setting that names the folder for failures."""
    written_property: str
    """The user property that lists written golden files. Properties reach the summary from xdist workers too."""
    _names: list[str] = field(default_factory=list, init=False)
    _unnamed: int = field(default=0, init=False)

    def check(self, image: object, name: str | None, criteria: Mapping[str, Any]) -> Check:
        __tracebackhide__ = True
        node, snapshot = self.request.node, self._snapshot(self._stem(name))
        try:
            verdict, files = snapshot.check(image, criteria, update=self.request.config.getoption(self.update_option))
        except InputError as error:
            raise pytest.fail.Exception(f"golden image: {error}") from None
        if verdict.action:
            node.user_properties.append((self.written_property, f"{verdict.action} {verdict.expected}"))
        for warning in verdict.check.warnings:
            node.warn(pytest.PytestWarning(f"{verdict.name}: {warning}"))
        if verdict.failed:
            paths = [f"  {role + ':':<11} {file}" for role, file in files.items()]
            advice = f"If the actual image is right, run pytest {self.update_option}"
            pytest.fail("\n".join([*verdict.lines(), *paths, advice]))
        return verdict.check

    def _snapshot(self, stem: str) -> Snapshot:
        config, path = self.request.config, self.request.path
        module = path.relative_to(config.rootpath) if path.is_relative_to(config.rootpath) else Path(path.name)
        failures = config.rootpath / config.getini(self.failures_setting) / module.with_suffix("")
        return Snapshot(path.parent / "golden" / path.stem / stem, failures / stem)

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
