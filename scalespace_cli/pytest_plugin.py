"""The `golden_image` fixture. Pytest loads this file in every run, so the package loads only when a test uses it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .golden.fixture import FixtureChecker
    from .golden.judging.check import Check

_UPDATE = "--update-golden-images"
_FAILURES = "golden_image_failures"
_PROPERTY = "golden image written"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("scalespace", "golden images")
    group.addoption(_UPDATE, action="store_true", help="Accept the images that fail, or are new, as golden images.")
    parser.addini(
        _FAILURES,
        "Where the actual images and differences of failed checks go. Default: golden-failures",
        default="golden-failures",
    )


class GoldenImage:
    """Checks images against those in golden/MODULE/, beside the test's file."""

    def __init__(self, request: pytest.FixtureRequest) -> None:
        self._request = request
        self._checker: FixtureChecker | None = None

    def __call__(self, image: object, *, name: str | None = None, **criteria: Any) -> "Check":
        """Fail the test unless `image` passes. The criteria are the limits that `scalespace_cli.compare` takes.

        It is an array, a Pillow image, a matplotlib figure, the bytes of a file, or a path. A test's images after
        the first are numbered, unless they are given a `name`.
        """
        __tracebackhide__ = True
        if self._checker is None:
            from .golden.fixture import FixtureChecker

            self._checker = FixtureChecker(self._request, _UPDATE, _FAILURES, _PROPERTY)
        return self._checker.check(image, name, criteria)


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
