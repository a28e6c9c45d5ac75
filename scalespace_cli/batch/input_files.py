"""From what was typed to the images that are meant."""

import os
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import cache
from typing import NamedTuple

from ..files import formats
from ..files.atomic import DISPLACED, restore_displaced
from ..files.sidecars.names import image_of
from ..support.errors import describe
from ..support.phrasing import in_words
from .ownership import is_doubtful, is_protected, protected_folder

_WILDCARD = re.compile(r"[*?[]")
_MOST_NAMED = 3


class Found(NamedTuple):
    path: str
    relative: str
    """Its path below the output folder, which mirrors the input tree."""
    problem: str | None = None


def is_folder(path: str) -> bool:
    return os.path.isdir(path) and not formats.is_zarr(path)


def is_pattern(text: str) -> bool:
    return not os.path.lexists(text) and bool(_WILDCARD.search(text))


@dataclass
class Finder:
    """Walks folders and patterns. It takes only what is plainly the user's picture, and notes what else looked so."""

    recursive: bool
    excluded: Collection[str] = ()
    """The real paths of folders that are not entered."""
    in_place: bool = False
    dry_run: bool = False
    met_excluded: bool = False
    """Whether a walk has come upon one of the `excluded` folders."""
    _passed_over: dict[str, None] = field(default_factory=dict)
    _unreadable: dict[str, str] = field(default_factory=dict)

    def find_all(self, arguments: Sequence[str]) -> list[Found]:
        found = list(dict.fromkeys(each for text in arguments for each in self._find(text)))
        paths = {os.path.normpath(each.path) for each in found}
        # The shell's * names the sidecars along with their images.
        return [each for each in found if image_of(os.path.normpath(each.path)) not in paths]

    def warnings(self) -> list[str]:
        if not (names := list(self._passed_over)):
            return []
        more = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
        return [
            f"passed over {in_words(names[:_MOST_NAMED] + more)}: what is hidden, kept by a program, or not named "
            "as an image may not be yours to change; name it as an input to filter it"
        ]

    def _find(self, text: str) -> list[Found]:
        if is_pattern(text):
            root, parts = _split_pattern(text)
            nothing = "no image matches it; check the pattern"
        elif not is_folder(text):
            self._restore(text)
            return [Found(text, "stdin" if text == "-" else os.path.basename(os.path.normpath(text)))]
        elif is_protected(os.path.basename(os.path.normpath(text))):
            return [Found(text, text, "it belongs to another program, so it was not entered; copy its pictures out")]
        else:
            root, parts = text, ["*"]
            nothing = f"it holds no images; {'check the path' if self.recursive else 'add -r to look in its folders'}"
        self._unreadable.clear()
        matches = list(self._matches(root, parts))
        folders = self._folders(filter(is_folder, matches)) if self.recursive else ()
        paths = [*matches, *(path for folder in folders for path in self._entries(folder))]
        problems = dict.fromkeys(filter(self._is_picture, _each_once(paths))) | self._unreadable
        found = [Found(path, os.path.relpath(path or ".", root or "."), problem) for path, problem in problems.items()]
        return sorted(found, key=lambda each: each.relative.split(os.sep)) or [Found(text, text, nothing)]

    def _matches(self, folder: str, parts: Sequence[str]) -> Iterator[str]:
        """As `glob` does, but without going round in circles, and with the name `trip [2024]` matching itself."""
        part, *rest = parts
        if part == "**":
            for below in [folder, *self._folders(filter(is_folder, self._entries(folder)))]:
                yield from self._matches(below, rest or ["*"])
            return
        for path in [os.path.join(folder, part)] if part in (".", "..") else self._entries(folder, part):
            if not rest:
                yield path
            elif os.path.isdir(path):
                yield from self._matches(path, rest)

    def _folders(self, tops: Iterable[str]) -> Iterator[str]:
        """`tops` and the folders below them, each once. Links come last, so that a folder keeps its own name."""
        waiting, seen = deque(sorted(tops, key=os.path.islink)), set()
        while waiting:
            folder = waiting.popleft()
            if (real := os.path.realpath(folder)) not in seen:
                seen.add(real)
                yield folder
                for path in filter(is_folder, self._entries(folder)):
                    (waiting.append if os.path.islink(path) else waiting.appendleft)(path)

    def _entries(self, folder: str, pattern: str = "*") -> Iterator[str]:
        """What matches `pattern` in `folder` and may be the user's."""
        try:
            names = sorted(os.listdir(folder or "."))
        except OSError as error:
            self._unreadable[folder] = describe(error)
            return
        for name in names:
            if name.startswith(DISPLACED):
                name = name.removeprefix(DISPLACED)
                self._restore(os.path.join(folder, name))
            path = os.path.join(folder, name)
            if not (name == pattern or fnmatch(name, pattern)) or is_protected(name) or self._is_off_limits(path):
                continue
            if not is_doubtful(path) or name == pattern or name[0] == pattern[0] == ".":
                yield path
            elif (self.recursive or not is_folder(path)) and _has_pictures(path):
                self._passed_over[path] = None

    def _is_off_limits(self, path: str) -> bool:
        """Whether it is an excluded folder, or a link to a folder that is protected or that holds the link itself."""
        if not os.path.isdir(path):
            return False
        real, parent = os.path.realpath(path), os.path.realpath(os.path.dirname(path))
        self.met_excluded |= real in self.excluded
        leads_up = os.path.join(parent, "").startswith(os.path.join(real, ""))
        return real in self.excluded or leads_up or (os.path.islink(path) and protected_folder(real) is not None)

    def _is_picture(self, path: str) -> bool:
        if image_of(path) or not is_image(path) or (os.path.isdir(path) and formats.is_zarr_axis(path)):
            return False
        if self.in_place and not os.path.isdir(path) and not _has_image_suffix(path):
            self._passed_over[path] = None  # Such as a backup, or an object in some program's store.
            return False
        return True

    def _restore(self, path: str) -> None:
        if not self.dry_run:
            restore_displaced(path)


def _each_once(paths: Iterable[str]) -> Iterable[str]:
    """Without the further names that links to folders give to a file."""
    real_folder, first = cache(os.path.realpath), dict[tuple[str, str], str]()
    for path in paths:
        folder, name = os.path.split(path)
        if (key := (real_folder(folder), name)) not in first or key[0] == os.path.abspath(folder):
            first[key] = path
    return first.values()


def _split_pattern(text: str) -> tuple[str, list[str]]:
    """The longest start of it that is a folder's own name, and the parts after that."""
    root, parts = text, list[str]()
    while _WILDCARD.search(root) and not os.path.isdir(root):
        root, last = os.path.split(root)
        parts = [last, *parts] if last else parts
    return root, parts


def _has_image_suffix(path: str) -> bool:
    format = formats.by_suffix(path)
    return format is not None and not format.is_text


def _has_pictures(path: str) -> bool:
    return _has_image_suffix(path) or any(_has_image_suffix(name) for _, _, names in os.walk(path) for name in names)


def is_image(path: str) -> bool:
    """By content. A file that is only named like an image counts too, so that damage is reported."""
    if os.path.isdir(path):
        return formats.is_zarr(path)
    if _has_image_suffix(path) and not os.path.basename(path).startswith("."):
        return os.path.isfile(path) or not os.path.exists(path)
    return format_within(path) is not None


def format_within(path: str) -> formats.Format | None:
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as stream:
            return formats.by_content(stream.read(formats.HEAD_BYTES))
    except OSError:
        return None
