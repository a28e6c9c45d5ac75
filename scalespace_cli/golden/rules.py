"""A rules file: criteria for each pattern of names, in TOML."""

import json
import os
import re
import reprlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any
from unicodedata import normalize

from ..support.errors import InputError
from ..support.parsing import choose
from .judging.criteria import Criteria

_NUMBERS = ("max-error", "max-differing", "max-mse", "min-psnr", "min-ssim", "at-scale", "sensitivity", "allow-shift")
_KINDS: dict[str, tuple[tuple[type, ...], str]] = {
    **dict.fromkeys(_NUMBERS, ((int, float, str), "a number")),
    **dict.fromkeys(("perceptual", "skip"), ((bool,), "true or false")),
    "ignore": ((list, str), 'a list of regions, such as ["10,20,80,16"]'),
    "mask": ((str,), "the name of a file, in quotes"),
}
_EXAMPLE = '["pages/*.png"]'


@dataclass(frozen=True)
class Rule:
    pattern: str
    settings: Mapping[str, Any]
    """Keywords of `Criteria.of`, and `skip`. A mask is still a path."""

    def matches(self, name: str) -> bool:
        """As in .gitignore: a pattern without a slash matches at any depth, and a folder matches everything in it."""
        pattern = normalize("NFC", self.pattern).removesuffix("/")
        parts = pattern.removeprefix("./").removeprefix("/").split("/") if "/" in pattern else ["**", pattern]
        name = os.fsencode(name).decode(errors="replace")  # Names are UTF-8 even where the locale is ASCII.
        return _glob_matches(parts, normalize("NFC", name).split("/"))


def _glob_matches(pattern: list[str], path: list[str]) -> bool:
    """Whether the pattern matches the path, or a folder above it."""
    reached = [0]  # How many parts of the path the pattern so far can match.
    for part in pattern:
        inside = [count for count in reached if count < len(path)]
        if part == "**":
            reached = list(range(min(inside, default=len(path)), len(path)))
        else:
            reached = [count + 1 for count in inside if path[count] == part or fnmatchcase(path[count], part)]
    return bool(reached)


def combined(settings: Mapping[str, Any], rules: list[Rule]) -> dict[str, Any]:
    """Later rules override earlier ones, except that ignored regions accumulate."""
    result = dict(settings)
    for rule in rules:
        ignore = [*result.get("ignore", ()), *rule.settings.get("ignore", ())]
        result |= {**rule.settings, **({"ignore": ignore} if ignore else {})}
        if rule.settings.get("perceptual") is False:
            result.pop("sensitivity", None)
    return result


def parse_rules(data: bytes) -> list[Rule]:
    try:
        text = data.decode(json.detect_encoding(data))  # Windows tools write UTF-16, or a byte-order mark.
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    try:
        tables = tomllib.loads(re.sub(r"\r+\n?", "\n", text).rstrip("\x1a"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not TOML: {error}; begin each rule with its pattern, as in {_EXAMPLE}") from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply; no rule needs more than a list of lists") from None
    except ValueError:  # Python's limit on the digits of an integer.
        raise InputError("one of its numbers has thousands of digits; write a smaller one") from None
    if not tables:
        raise InputError(f"it has no rules; begin each with its pattern, as in {_EXAMPLE}")
    return [_rule(pattern, table) for pattern, table in tables.items()]


def _rule(pattern: str, table: object) -> Rule:
    if not isinstance(table, dict):
        raise InputError(f'{pattern} stands under no pattern; put a line such as {_EXAMPLE} above it, or ["*"] for all')
    try:
        settings = dict(_setting(key, value) for key, value in table.items())
        if len(settings) < len(table):
            raise InputError("one key is given twice, in two spellings; keep one")
        limits = {key: value for key, value in settings.items() if key not in ("mask", "skip", "perceptual")}
        Criteria.of(perceptual=True, **limits)
    except InputError as error:
        raise InputError(f'under ["{pattern}"]: {error}') from None
    return Rule(pattern, settings)


def _setting(key: str, value: Any) -> tuple[str, Any]:
    if isinstance(value, dict):
        raise InputError(f"unknown key {key!r}; if it is part of the pattern, put all of that in quotes")
    name = choose(key.replace("_", "-"), _KINDS, "key")
    types, wanted = _KINDS[name]
    if type(value) not in types:
        raise InputError(f"{name} must be {wanted}, not {reprlib.repr(value)}")
    if name == "mask" and "\0" in value:
        raise InputError("the name of its mask has a NUL character, which no file's name can; remove it")
    if name == "ignore" and value and not (isinstance(value, list) and isinstance(value[0], list | str)):
        value = [value]  # A single region.
    if name == "ignore" and not all(map(_is_region, value)):
        raise InputError(f"{name} must be {wanted}, not {reprlib.repr(value)}")
    return name.replace("-", "_"), value


def _is_region(value: object) -> bool:
    return isinstance(value, str) or (
        isinstance(value, list) and all(type(each) in (int, float, str) for each in value)
    )
