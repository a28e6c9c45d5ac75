"""The questions that are put to a judge, in its own process.

A judge is a module, named for its reader, with three functions:

- `read(path)` gives all that the reader sees of a file, or None if the file is not its business. It raises if it fails.
- `differences(before, after, sigma)` yields how one such reading differs from the blur of another.
- `places(reading)` names what tells where a picture was taken.
"""

from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from . import isolation
from .difference import Difference

NAMES = ("rasterio", "xarray", "exiftool", "libvips")


class Survey(NamedTuple):
    places: list[str]
    is_map: bool


def ask(name: str, question: Callable[..., Any], *arguments: Any) -> Any:
    return isolation.call(name, question, name, *arguments)


def why_absent(name: str) -> str | None:
    try:
        _judge(name)
    except (ImportError, OSError) as error:
        return str(error)
    return None


def survey(name: str, path: Path) -> Survey | None:
    reading = _read_input(name, path)
    return None if reading is None else Survey(_judge(name).places(reading), getattr(reading, "is_map", False))


def differences(name: str, source: Path, output: Path, sigma: float) -> list[Difference]:
    return list(_judge(name).differences(_read_input(name, source), _judge(name).read(output), sigma))


def leaks(name: str, output: Path) -> list[Difference]:
    reading = _judge(name).read(output)
    places = [] if reading is None else _judge(name).places(reading)
    return [Difference("a place survives", ", ".join(places))] if places else []


def _judge(name: str) -> ModuleType:
    return import_module(f".{name}_judge", __package__)


@lru_cache(1)
def _read_input(name: str, path: Path) -> Any:
    return _judge(name).read(path)
