"""The `golden_image` fixture. Pytest loads this file in every run, so the package loads only when a test uses it."""

import re
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .golden.fixture import FixtureChecker
    from .golden.judging.check import Check

_UPDATE, _REPORT = "--update-golden-images", "--golden-report"
_FAILURES, _PERCEPTUAL = "golden_image_failures", "golden_image_perceptual"
_SELECTING = ("keyword", "markexpr", "deselect", "lf", "stepwise")
"""The options with which a run leaves out some of a module's tests."""

Record = dict[str, str]
"""One check's golden file, and perhaps what was written and its packed verdict. It travels on the test's report."""
_RECORDS = pytest.StashKey[list[Record]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("scalespace", "golden images")
    group.addoption(_UPDATE, action="store_true", help="Accept the images that fail, or are new, as golden images.")
    group.addoption(_REPORT, metavar="FILE", help="Write one HTML report of all the golden checks.")
    parser.addini(
        _FAILURES,
        "Where the actual images and differences of failed checks go. Default: golden-failures",
        default="golden-failures",
    )
    parser.addini(_PERCEPTUAL, "Make golden checks perceptual, unless a test says otherwise.", "bool", default=False)


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(_Run(config))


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
        config = self._request.config
        if self._checker is None:
            from .golden.fixture import FixtureChecker

            self._checker = FixtureChecker(
                self._request,
                failures=config.rootpath / config.getini(_FAILURES),
                update=config.getoption(_UPDATE),
                for_report=bool(config.getoption(_REPORT)),
                records=self._request.node.stash.setdefault(_RECORDS, []),
            )
        return self._checker.check(image, name, {"perceptual": config.getini(_PERCEPTUAL), **criteria})


@pytest.fixture
def golden_image(request: pytest.FixtureRequest) -> GoldenImage:
    """Check an image against its golden image: `golden_image(figure, perceptual=True)`."""
    return GoldenImage(request)


class _Run:
    """Gathers the checks of a run from the tests' reports, which xdist brings from its workers."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._records: list[Record] = []
        self._modules: set[Path] = set()
        self._unfinished: set[str] = set()
        self._is_partial = any(config.getoption(name, None) for name in _SELECTING) or "::" in "".join(config.args)
        self._lines: list[str] = []

    def pytest_deselected(self, items: list[pytest.Item]) -> None:
        self._is_partial |= bool(items)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        records = item.stash.get(_RECORDS, [])
        if "golden_image" in getattr(item, "fixturenames", ()):
            vars(report)["golden_checks"] = {
                "module": str(item.path),
                "records": records[:],
                "partial": self._is_partial,
            }
        records.clear()
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if (checks := vars(report).get("golden_checks")) is None:
            return
        module = Path(checks["module"])
        self._modules.add(module)
        self._records += checks["records"]
        self._is_partial |= checks["partial"]
        if not report.passed:
            test = re.split(r"[^\w.]", report.nodeid.partition("::")[2].replace("::", "."), flags=re.ASCII)[0]
            self._unfinished.add(str(module.parent / "golden" / module.stem / test[:100]))

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        report = self._config.getoption(_REPORT)
        if hasattr(self._config, "workerinput") or not (self._records or report):
            return
        from .golden.session import unused_goldens, write_report
        from .support.errors import InputError
        from .support.phrasing import printable

        lines = sorted({record["written"] for record in self._records if "written" in record})
        ran_through = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED) and not session.shouldfail
        if ran_through and not self._is_partial:
            used = {record["golden"] for record in self._records}
            lines += [f"unused {path}" for path in unused_goldens(self._modules, used, self._unfinished)]
        if report:
            path = str(self._config.invocation_params.dir / report)
            try:
                write_report(path, (record["verdict"] for record in self._records if "verdict" in record))
                lines.append(f"report {path}")
            except InputError as error:
                lines.append(str(error))
                session.exitstatus = exitstatus or pytest.ExitCode.USAGE_ERROR
        self._lines = list(map(printable, lines))

    def pytest_terminal_summary(self, terminalreporter: "pytest.TerminalReporter") -> None:
        if self._lines:
            terminalreporter.section("golden images")
            for line in self._lines:
                terminalreporter.line(line)
