"""Which input each listed box or mask is for. Its name may come from another machine, and may lack the suffix."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from glob import escape, glob
from itertools import takewhile
from typing import NamedTuple

from ..files.boxes.listed_box import ListedBox
from ..support.errors import InputError, naming

Parts = tuple[str, ...]
"""A path's names, from the last to the first."""


class _Fit(NamedTuple):
    """How well a name fits an input. A greater one is better."""

    leads_there: bool
    """Whether the name, followed from one of the roots, is the input's path."""
    common_parts: int

    @property
    def has_folder(self) -> bool:
        return self.leads_there or self.common_parts > 1


def boxes_by_input(
    boxes: Sequence[ListedBox], inputs: Sequence[str], roots: Sequence[str]
) -> dict[str, list[ListedBox]]:
    """Names may start at the `roots`. One that is found nowhere stops the batch, since a picture may depend on it."""
    if boxes and "-" in inputs:
        raise InputError("standard input has no name to find among the boxes; name the file, or give --region")
    places = {box.picture: box.place for box in boxes[::-1]}
    matched, folders = _match(places, inputs, roots), {*roots, *map(os.path.dirname, inputs)}
    by_input = defaultdict(list)
    for box in boxes:
        if box.picture in matched:
            by_input[matched[box.picture]].append(box)
        elif box.place == places[box.picture] and not any(_exists(box.picture, folder) for folder in folders):
            raise InputError(f"{box.place}: {box.picture!r} was not found; correct its name, or remove its boxes")
    return dict(by_input)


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
    """For each name, the input whose path ends most like it, if there is one. `places` says where each is listed."""
    by_name = defaultdict(list)
    for path in inputs:
        for spelling in dict.fromkeys([path, os.path.splitext(path)[0]]):
            parts = _parts(os.path.abspath(spelling))
            by_name[parts[0].casefold()].append((path, parts))
    found: dict[str, tuple[str, _Fit]] = {}
    for name, place in places.items():
        parts, ends = _parts(name), {_parts(os.path.abspath(_joined(root, name))) for root in roots}
        candidates = by_name.get("".join(parts[:1]).casefold(), ())
        fits = {path: _Fit(own in ends, _common_length(own, parts)) for path, own in candidates}
        best = [path for path, fit in fits.items() if fit == max(fits.values())]
        if len(best) > 1:
            with naming(place):
                raise InputError(f"{name!r} may be {best[0]} or {best[1]}; give its folder and its suffix")
        if best:
            found[name] = best[0], fits[best[0]]
    # If some names have their inputs' folders, those in other folders are other files. If none has, all have moved.
    if any(fit.has_folder for _, fit in found.values()):
        found = {name: (path, fit) for name, (path, fit) in found.items() if fit.has_folder or len(_parts(name)) == 1}
    return {name: path for name, (path, _) in found.items()}


def _exists(name: str, folder: str) -> bool:
    """With any suffix, if the name has none, except that of the list itself."""
    path = _joined(folder, name)
    return os.path.isfile(path) or any(not each.endswith(".txt") for each in glob(escape(path) + ".*"))


def _joined(folder: str, name: str) -> str:
    return os.path.join(folder, name.replace("\\", "/"))


def _parts(path: str) -> Parts:
    names = unicodedata.normalize("NFC", path).replace("\\", "/").split("/")
    return tuple(name for name in reversed(names) if name not in ("", "."))


def _common_length(first: Parts, second: Parts) -> int:
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(first, second, strict=False))))
