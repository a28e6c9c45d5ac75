"""The `golden_image` fixture. Pytest loads this file in every run, so the package loads only when a test uses it."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .golden.judging.check import Check

_UPDATE = "--update-golden-images"
_PROPERTY = "golden image written"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("scalespace", "golden images")
    group.addoption(_UPDATE, action="store_true", help="Accept the images that fail, or are new, as golden images.")
    parser.addini(
        "golden_image_failures",
        "Where the actual images and differences of failed checks go. Default: golden-failures",
        default="golden-failures",
    )


class GoldenImage:
    """Checks images against those in golden/MODULE/, beside the test's file."""

    def __init__(self, request: pytest.FixtureRequest) -> None:
        self._request = request
        self._names: list[str] = []
        self._unnamed = 0

    def __call__(self, image: object, *, name: str | None = None, **criteria: Any) -> "Check":
        """Fail the test unless `image` passes. The criteria are the limits that `scalespace_cli.compare` takes.

        It is an array, a Pillow image, a matplotlib figure, the bytes of a file, or a path. A test's images after
        the first are numbered, unless they are given a `name`.
        """
        __tracebackhide__ = True
        from .golden.snapshots import Snapshot
        from .support.errors import InputError

        config, path = self._request.config, self._request.path
        stem = self._stem(name)
        module = path.relative_to(config.rootpath) if path.is_relative_to(config.rootpath) else Path(path.name)
        failures = config.rootpath / config.getini("golden_image_failures") / module.with_suffix("")
        snapshot = Snapshot(path.parent / "golden" / path.stem / stem, failures / stem)
        try:
            verdict, files = snapshot.check(image, criteria, update=config.getoption(_UPDATE))
        except InputError as error:
            raise pytest.fail.Exception(f"golden image: {error}") from None
        if verdict.action:  # Properties reach the summary from other processes too.
            self._request.node.user_properties.append((_PROPERTY, f"{verdict.action} {verdict.expected}"))
        for warning in verdict.check.warnings:
            self._request.node.warn(pytest.PytestWarning(f"{verdict.name}: {warning}"))
        if verdict.failed:
            places = [f"  {role + ':':<11} {file}" for role, file in files.items()]
            pytest.fail("\n".join([*verdict.lines(), *places, f"If the actual image is right, run pytest {_UPDATE}"]))
        return verdict.check

    def _stem(self, name: str | None) -> str:
        __tracebackhide__ = True
        from .golden.snapshots import file_stem

        node = self._request.node
        parts = [*(each.name for each in node.listchain() if isinstance(each, pytest.Class)), node.name]
        if name is None:
            self._unnamed += 1
            name = str(self._unnamed) if self._unnamed > 1 else ""
        if name in self._names:
            pytest.fail(f"this test has two golden images named {name!r}; give each its own name")
        self._names.append(name)
        return file_stem(".".join([*parts, name] if name else parts))


@pytest.fixture
def golden_image(request: pytest.FixtureRequest) -> GoldenImage:
    """Check an image against its golden image: `golden_image(figure, perceptual=True)`."""
    return GoldenImage(request)


def pytest_terminal_summary(terminalreporter: "pytest.TerminalReporter") -> None:
    if written := sorted(set(_written(terminalreporter))):
        terminalreporter.section("golden images")
        for line in written:
            terminalreporter.line(line)


def _written(reporter: "pytest.TerminalReporter") -> Iterator[str]:
    for reports in reporter.stats.values():
        for report in reports:
            yield from (str(value) for key, value in getattr(report, "user_properties", ()) if key == _PROPERTY)
