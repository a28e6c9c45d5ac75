"""Takes one file through each command, and puts the results before the judges."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from . import inputs, product
from .difference import Difference

JUDGES = {name: f"{__package__}.{name}_judge" for name in ("rasterio", "xarray", "exiftool", "libvips")}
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


def try_file(path: Path, judges: list[str]) -> Trial:
    warnings.simplefilter("ignore")  # The readers remark on every odd file.
    readings = {}
    for judge in judges:
        try:
            if (reading := import_module(JUDGES[judge]).read(path)) is not None:
                readings[judge] = reading
        except Exception:  # No reader takes every file. The summary counts those that each one read.
            continue
    if "rasterio" in readings and readings["rasterio"].pages[0].is_map:
        readings.pop("libvips", None)  # It knows nothing of missing pixels.
    trial = Trial(path, list(readings))
    commands = ["-s 0", "-s 2"]
    if any(import_module(JUDGES[judge]).places(reading) for judge, reading in readings.items()):
        commands.append("-s 0 --strip gps")
    if inputs.side_files(path):  # Only here can they be left stale.
        commands.append("-s 2 --in-place")
    for options in commands:
        with tempfile.TemporaryDirectory() as scratch:
            _try_command(trial, readings, options, Path(scratch))
    return trial


def _try_command(trial: Trial, readings: dict[str, Any], options: str, scratch: Path) -> None:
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
    for judge, before in readings.items():
        for difference in _differences(judge, before, Path(result["output"]), options):
            if difference.is_named(result.get("warnings", [])):
                trial.named += 1
            else:
                trial.findings.append(Finding(judge, difference.kind, options, difference.detail))


def _differences(name: str, before: Any, output: Path, options: str) -> Iterator[Difference]:
    judge = import_module(JUDGES[name])
    try:
        after = judge.read(output)
    except Exception as error:
        yield Difference("it reads the input but not the output", " ".join(str(error).split())[:200])
        return
    if "--strip" not in options:
        yield from judge.differences(before, after, float(options.split()[1]))
    elif places := judge.places(after):
        yield Difference("a place survives", ", ".join(places))
