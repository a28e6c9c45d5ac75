"""From what was typed to the images that are meant."""

import glob
import os
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..files import formats
from ..files.atomic import UNFINISHED
from ..support.errors import describe


class Found(NamedTuple):
    path: str
    relative: str
    """Its path below the output folder, which mirrors the input tree."""
    problem: str | None = None


def is_folder(path: str) -> bool:
    return os.path.isdir(path) and not formats.is_zarr(path)


def is_pattern(text: str) -> bool:
    return not os.path.lexists(text) and bool(re.search(r"[*?[]", text))


def find_images(text: str, recursive: bool, excluded: Collection[str]) -> list[Found]:
    """The images that one argument names. Folders whose real paths are `excluded` are not entered."""
    if is_pattern(text):
        root = os.path.dirname(re.split(r"[*?[]", text)[0]) or "."
        inside = [folder + os.sep for folder in excluded if folder.startswith(os.path.realpath(root) + os.sep)]
        matches = [
            path
            for path in sorted(glob.glob(text, recursive=True))
            if not (os.path.realpath(path) + os.sep).startswith(tuple(inside))
        ]
        found = [each for path in matches for each in _entry(path, root, recursive, excluded)]
        return list(dict.fromkeys(found)) or [Found(text, text, "no image matches it; check the pattern")]
    if is_folder(text):
        advice = "check the path" if recursive else "add -r to look in its folders"
        return list(walk(text, text, recursive, excluded)) or [Found(text, text, f"it holds no images; {advice}")]
    return [Found(text, "stdin" if text == "-" else os.path.basename(os.path.normpath(text)))]


def walk(folder: str, root: str, recursive: bool, excluded: Collection[str]) -> Iterator[Found]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        yield Found(folder, os.path.relpath(folder, root), describe(error))
        return
    for name in names:
        if not name.startswith(UNFINISHED):
            yield from _entry(os.path.join(folder, name), root, recursive, excluded)


def _entry(path: str, root: str, recursive: bool, excluded: Collection[str]) -> Iterator[Found]:
    if not is_folder(path):
        if _is_image(path):
            yield Found(path, os.path.relpath(path, root))
    elif recursive and os.path.realpath(path) not in excluded:
        # Links are followed, but never into a folder that the walk is already inside.
        yield from walk(
            path, root, recursive, {*excluded, os.path.realpath(path), os.path.realpath(os.path.dirname(path))}
        )


def _is_image(path: str) -> bool:
    """By content. A file that is only named like an image counts too, so that damage is reported."""
    if os.path.isdir(path):
        return True
    format = formats.by_suffix(path)
    if format and not format.is_text and not os.path.basename(path).startswith("."):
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
