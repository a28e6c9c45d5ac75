"""Which input each listed box or mask is for. Its name may come from another machine, and may lack the suffix."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from glob import escape, glob
from itertools import takewhile

from ..files.boxes.listed_box import ListedBox
from ..support.errors import InputError

Parts = tuple[str, ...]
"""A path's names, from the last to the first."""


def boxes_by_input(
    boxes: Sequence[ListedBox], inputs: Sequence[str], roots: Sequence[str]
) -> dict[str, list[ListedBox]]:
    """Names may start at the `roots`. One that is found nowhere stops the batch, since a picture may depend on it."""
    if boxes and "-" in inputs:
        raise InputError("standard input has no name to find among the boxes; name the file, or give --region")
    places = {box.picture: box.place for box in boxes[::-1]}
    matched, folders = _match(places, inputs, roots), {*_with_parents(roots), *map(os.path.dirname, inputs)}
    by_input: dict[str, list[ListedBox]] = {path: [] for path in inputs}
    for box in boxes:
        if box.picture in matched:
            by_input[matched[box.picture]].append(box)
        elif box.place == places[box.picture] and not _exists(box.picture, folders):
            raise InputError(f"{box.place}: {box.picture!r} was not found; correct its name, or remove its boxes")
    return by_input


def masks_by_input(masks: Sequence[tuple[str, str]], inputs: Sequence[str], roots: Sequence[str]) -> dict[str, str]:
    """`masks` are names with their paths. Each input must have exactly one."""
    matched, paths = _match(dict(masks), inputs, roots), dict[str, str]()
    for name, path in masks:
        if name in matched and (other := paths.setdefault(matched[name], path)) != path:
            raise InputError(f"{other} and {path} are both masks of {matched[name]}; remove one")
    for path in (path for path in inputs if path not in paths):
        raise InputError(f"{path} has no mask of its name; add one, all black if nothing is to be hidden")
    return paths


def _match(places: Mapping[str, str], inputs: Sequence[str], roots: Sequence[str]) -> dict[str, str]:
    """The input of each name that has one. `places` says where each name is listed.

    A name means the input that it leads to from a root, or else the one that shares most of its last parts.
    The parts before those, its *prefix*, are where the pictures lay when the list was made.
    """
    by_name = defaultdict(list)
    for path in inputs:
        for spelling in dict.fromkeys([path, os.path.splitext(path)[0]]):
            parts = _parts(os.path.abspath(spelling))
            by_name[parts[0].casefold()].append((path, parts))
    found: dict[str, tuple[str, Parts]] = {}
    for name, place in places.items():
        parts, ends = _parts(name), {_parts(os.path.abspath(_joined(root, name))) for root in roots}
        candidates = by_name.get("".join(parts[:1]).casefold(), ())
        fits = {path: (own in ends, _common_length(own[1:], parts[1:]), own[0] == parts[0]) for path, own in candidates}
        best = [path for path, fit in fits.items() if fit == max(fits.values())]
        prefix = () if not best or fits[best[0]][0] else parts[1 + fits[best[0]][1] :]
        if not best or (prefix and _exists(name, _with_parents(roots))):
            continue  # It is another file, such as one of the same name from another camera.
        if len(best) > 1:
            raise InputError(f"{place}: {name!r} may be {best[0]} or {best[1]}; give its folder and its suffix")
        found[name] = best[0], prefix
    # A longer prefix than the others have leads to a folder that is not among the inputs.
    shortest, first_names = min((len(prefix) for _, prefix in found.values()), default=0), dict[str, str]()
    found = {name: (path, prefix) for name, (path, prefix) in found.items() if len(prefix) == shortest}
    for name, (path, prefix) in found.items():
        if found[other := first_names.setdefault(path, name)][1] != prefix:
            raise InputError(f"{places[name]}: both {name!r} and {other!r} may be {path}; give them its folder")
    return {name: path for name, (path, _) in found.items()}


def _with_parents(folders: Sequence[str]) -> list[str]:
    return [*folders, *(os.path.join(folder, os.pardir) for folder in folders if folder)]


def _exists(name: str, folders: Iterable[str]) -> bool:
    """In any of the folders. A name without a suffix may have any, except that of YOLO's own files."""
    paths = (_joined(folder, name) for folder in folders)
    return any(
        os.path.isfile(path) or any(not each.endswith(".txt") for each in glob(escape(path) + ".*")) for path in paths
    )


def _joined(folder: str, name: str) -> str:
    return os.path.join(folder, name.replace("\\", "/"))


def _parts(path: str) -> Parts:
    names = unicodedata.normalize("NFC", path).replace("\\", "/").split("/")
    return tuple(name for name in reversed(names) if name not in ("", "."))


def _common_length(first: Parts, second: Parts) -> int:
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(first, second, strict=False))))
