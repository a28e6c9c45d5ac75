"""Takes one file through each command, and puts the results before the judges."""

import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from . import inputs, judges, product
from .difference import Difference

_UNCLEAR = re.compile(r"unexpected (?!end of file)|\n|\b[A-Z]\w+(Error|Exception)\b")


class Finding(NamedTuple):
    judge: str
    kind: str
    options: str
    detail: str


@dataclass
class Trial:
    path: Path
    readers: list[str] = field(default_factory=list)  # The judges that could read the input.
    refusal: str | None = None
    findings: list[Finding] = field(default_factory=list)
    named: int = 0  # The differences that a warning excused.


def try_file(path: Path, names: list[str]) -> Trial:
    surveys = {}
    for name in names:
        with suppress(Exception):  # No reader takes every file. The summary counts those that each one read.
            if survey := judges.ask(name, judges.survey, path):
                surveys[name] = survey
    if any(survey.is_map for survey in surveys.values()):
        surveys.pop("libvips", None)  # It knows nothing of missing pixels.
    trial = Trial(path, list(surveys))
    commands = ["-s 0", "-s 2"]
    if any(survey.places for survey in surveys.values()):
        commands.append("-s 0 --strip gps")
    if inputs.side_files(path):  # Only here can they be left stale.
        commands.append("-s 2 --in-place")
    for options in commands:
        with tempfile.TemporaryDirectory() as scratch:
            _try_command(trial, options, Path(scratch))
    return trial


def _try_command(trial: Trial, options: str, scratch: Path) -> None:
    if "--in-place" in options:
        for path in (trial.path, *inputs.side_files(trial.path)):
            shutil.copy(path, scratch)
        result = product.blur(scratch / trial.path.name, *options.split())
    else:
        output = scratch / "result.zarr" if trial.path.is_dir() else f"{scratch}/"
        result = product.blur(trial.path, *options.split(), "-o", output)
    if error := result.get("error"):
        trial.refusal = trial.refusal or error
        if _UNCLEAR.search(error):
            trial.findings.append(Finding("sweep", "the refusal is not one clear line", options, repr(error)))
        return
    for judge in trial.readers:
        for difference in _differences(judge, trial.path, Path(result["output"]), options):
            if difference.is_named(result.get("warnings", [])):
                trial.named += 1
            else:
                trial.findings.append(Finding(judge, difference.kind, options, difference.detail))


def _differences(judge: str, source: Path, output: Path, options: str) -> list[Difference]:
    try:
        if "--strip" in options:
            return judges.ask(judge, judges.leaks, output)
        return judges.ask(judge, judges.differences, source, output, float(options.split()[1]))
    except Exception as error:
        return [Difference("it reads the input but fails on the output", " ".join(repr(error).split())[:200])]
