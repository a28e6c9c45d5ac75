"""Pairing actual files with golden files, and naming and cleaning up their diff images."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

from ..batch.input_files import is_folder, is_image, is_pattern
from ..batch.ownership import is_protected
from ..files import formats
from ..support.errors import InputError, naming

_VECTOR_SUFFIXES = (".svg", ".svgz", ".eps", ".pdf", ".emf", ".wmf")
"""Other commands skip vector formats. A check must report them, or it would pass whatever they show."""


class Match(NamedTuple):
    name: str
    actual: str
    expected: str
    diff: str | None = None
    only: Literal["missing", "unexpected"] | None = None
    """Set if the file exists on only one side."""
    others: tuple[str, ...] = ()
    """The further golden images that are accepted for it."""


def match_files(actual: str, expected: str, diff: str | None, also: Sequence[str], *, update: bool) -> list[Match]:
    """`also` are folders of further golden images. One of theirs that has no actual image is not missed."""
    for folder in (folder for folder in also if not is_folder(folder)):
        raise InputError(f"--also {folder} is no folder; give a folder of golden images")

    def with_others(match: Match) -> Match:
        name = match.name if is_folder(actual) else os.path.basename(match.expected)
        others = (os.path.join(folder, name) for folder in also if match.only != "missing")
        return match._replace(others=tuple(filter(os.path.lexists, others)))

    return [with_others(match) for match in _matches(actual, expected, diff, also, update=update)]


def _matches(actual: str, expected: str, diff: str | None, also: Sequence[str], *, update: bool) -> list[Match]:
    if actual == expected == "-" or (update and "-" in (actual, expected)):
        raise InputError("standard input can be read only once, and cannot be updated; name a file")
    if is_folder(actual):
        return _match_trees(actual, expected, diff, also, update=update)
    if is_pattern(actual) or (is_pattern(expected) and not update):
        raise InputError("a pattern does not say which files are pairs; give two folders")
    name = os.path.basename(actual)
    if is_folder(expected) or expected.endswith("/"):
        expected = os.path.join(expected, name)
    if diff and (is_folder(diff) or diff.endswith("/")):
        diff = os.path.join(diff, diff_name(name))
    formats.for_drawing(diff or "")
    return [
        Match(
            actual, actual, expected, diff, "unexpected" if (update or also) and not os.path.lexists(expected) else None
        )
    ]


def _match_trees(actual: str, expected: str, diff: str | None, also: Sequence[str], *, update: bool) -> list[Match]:
    if not is_folder(expected) and (os.path.lexists(expected) or not update):
        raise InputError(f"{actual} is a folder, but {expected} is not; give two folders, or add --update to create it")
    excluded = {os.path.realpath(path) for path in (actual, expected, diff) if path}
    if diff and len(excluded) < len({os.path.realpath(actual), os.path.realpath(expected)}) + 1:
        raise InputError(f"{diff} is one of the compared folders; give --diff a folder of its own")
    excluded |= set(map(os.path.realpath, also))
    actuals, goldens = _images(actual, excluded), _images(expected, excluded)
    matches = []
    for name in sorted(actuals | goldens):
        paths = os.path.join(actual, name), os.path.join(expected, name)
        picture = diff and os.path.join(diff, diff_name(name))
        # A file still pairs by name if it is too damaged to be recognised as an image.
        if (name in actuals or os.path.isfile(paths[0])) and (name in goldens or os.path.isfile(paths[1])):
            matches.append(Match(name, *paths, picture))
        elif _recorded_name(paths[0] if name in actuals else paths[1]) is None:
            matches.append(Match(name, *paths, picture, "unexpected" if name in actuals else "missing"))
    if not matches:
        raise InputError(
            f"neither {actual} nor {expected} holds an image, so there is nothing to compare; check the paths"
        )
    return matches


def _images(root: str, excluded: Collection[str]) -> set[str]:
    if not os.path.exists(root):
        return set()
    return {
        name
        for name in _files(root, excluded, follow_links=True)
        if name.lower().endswith(_VECTOR_SUFFIXES) or is_image(os.path.join(root, name))
    }


def _files(folder: str, excluded: Collection[str], *, follow_links: bool = False) -> Iterator[str]:
    """The paths of all files, relative to `folder`. Hidden ones count, since a check must not pass for lack of them."""
    with naming(folder):
        names = [name for name in os.listdir(folder) if not is_protected(name)]
    excluded = {*excluded, os.path.realpath(folder)}  # A link never leads into a folder that the walk is inside.
    for name in names:
        if not is_folder(path := os.path.join(folder, name)):
            yield name
        elif os.path.realpath(path) not in excluded and (follow_links or not os.path.islink(path)):
            yield from (os.path.join(name, inner) for inner in _files(path, excluded, follow_links=follow_links))


def diff_name(name: str) -> str:
    return name if name.lower().endswith(".png") else name + ".png"


def _recorded_name(path: str) -> str | None:
    if not path.lower().endswith(".png") or not os.path.isfile(path):
        return None
    from .reporting.diff_image import recorded_name

    return recorded_name(path)


def remove_stale_diff(path: str) -> None:
    if _recorded_name(path) is not None:
        with naming(path):
            os.unlink(path)


def remove_stale_diffs(folder: str, fresh: Collection[str], trees: Collection[str]) -> None:
    """Delete the diff images of earlier runs. One that was renamed or moved is kept, as someone's copy."""
    for name in list(_files(folder, {os.path.realpath(tree) for tree in trees})) if os.path.isdir(folder) else ():
        path = os.path.join(folder, name)
        if path not in fresh and _recorded_name(path) == name:
            with naming(path):
                os.unlink(path)
            remove_empty_folders(folder, name)


def remove_empty_folders(root: str, name: str) -> None:
    """Remove the parent folders of `name` that are now empty, up to but not including `root`."""
    with suppress(OSError):
        while name := os.path.dirname(name):
            os.rmdir(os.path.join(root, name))
