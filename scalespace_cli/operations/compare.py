"""compare ACTUAL EXPECTED: pairing two trees, checking each pair, and accepting new goldens."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..arrays import as_plane
from ..batch.finding import is_folder, is_pattern, walk
from ..batch.workers import Site
from ..comparison.compare import compare as compare
from ..comparison.difference import Pair, Side
from ..comparison.golden import Check, Rules, check_pages
from ..errors import InputError, naming
from ..files import formats
from ..files.atomic import open_output
from ..files.formats import Reading
from ..files.reading import read_images
from ..files.writing import Destination
from ..image.axes import renamed
from ..image.colour import to_rgb
from ..image.light import with_straight_alpha
from ..image.model import Image
from ..image.pieces import pieces
from ..reports.verdict import Verdict
from ..threads import parallel_map


@dataclass(frozen=True, slots=True)
class Match:
    name: str
    actual: str
    expected: str
    diff: str | None = None
    only: str | None = None
    """"missing" or "unexpected", if one side has no such file."""


def match_files(actual: str, expected: str, diff: str | None, update: bool) -> list[Match]:
    if actual == expected == "-" or (update and "-" in (actual, expected)):
        raise InputError("standard input can be read only once, and cannot be updated; name a file")
    if is_folder(actual):
        return _match_trees(actual, expected, diff, update)
    if is_pattern(actual) or is_pattern(expected):
        raise InputError("a pattern does not say which files are pairs; give two folders")
    name = os.path.basename(actual)
    if is_folder(expected) or expected.endswith("/"):
        expected = os.path.join(expected, name)
    if diff and (is_folder(diff) or diff.endswith("/")):
        diff = os.path.join(diff, _diff_name(name))
    formats.for_drawing(diff or "")
    return [Match(actual, actual, expected, diff, "unexpected" if update and not os.path.lexists(expected) else None)]


def _match_trees(actual: str, expected: str, diff: str | None, update: bool) -> list[Match]:
    if not is_folder(expected) and (os.path.lexists(expected) or not update):
        raise InputError(f"{actual} is a folder, but {expected} is not; give two folders, or add --update to create it")
    excluded = {os.path.realpath(path) for path in (actual, expected, diff) if path}
    if diff and len(excluded) < len({os.path.realpath(actual), os.path.realpath(expected)}) + 1:
        raise InputError(f"{diff} is one of the compared folders; give --diff a folder of its own")
    sides = []
    for root in (actual, expected):
        found = list(walk(root, root, True, excluded)) if os.path.exists(root) else []
        for each in found:
            if each.problem:
                raise InputError(f"{each.path}: {each.problem}")
        sides.append({each.relative for each in found})
    if not any(sides):
        raise InputError(
            f"neither {actual} nor {expected} holds an image, so there is nothing to compare; check the paths"
        )
    return [
        Match(
            name,
            os.path.join(actual, name),
            os.path.join(expected, name),
            diff and os.path.join(diff, _diff_name(name)),
            "missing" if name not in sides[0] else "unexpected" if name not in sides[1] else None,
        )
        for name in sorted(sides[0] | sides[1])
    ]


def _diff_name(name: str) -> str:
    return name if name.lower().endswith(".png") else name + ".png"


def failed(match: Match, message: str) -> Verdict:
    return Verdict(match.name, match.actual, match.expected, Check("error", message))


@dataclass(frozen=True)
class Checker:
    rules: Rules
    previews: bool
    always_draw: bool
    """Whether a pair that passes gets its difference picture too."""

    def __call__(self, match: Match, site: Site) -> Verdict:
        def read(path: str) -> list[Image]:
            with naming(path):
                return read_images(site.locate(path), site.reading)[0]

        verdict = Verdict(match.name, match.actual, match.expected, Check("missing", "there is no actual image"))
        if match.only == "missing":
            return verdict
        if match.only:
            shown = {"actual": _planes(read(match.actual), [])[0]}
            verdict = replace(verdict, check=Check("unexpected", "there is no golden image; --update accepts it"))
        else:
            files = parallel_map(read, [match.actual, match.expected])
            actual, expected = _planes(*files), _planes(*files[::-1])
            sides = _sides(actual, expected), _sides(expected, actual)
            verdict = replace(verdict, check=check_pages(*sides, self.rules))
            if verdict.check.passed and not (match.diff and self.always_draw):
                return verdict
            shown = {"actual": actual[0], "expected": expected[0]}
            if verdict.check.status != "size" and (match.diff or self.previews):
                from ..reports.difference import draw_difference

                pairs = list(map(Pair, *sides))
                page = (
                    0
                    if len(pairs) == 1
                    else max(range(len(pairs)), key=lambda page: self.rules.errors(pairs[page]).max())
                )
                shown = {"actual": actual[page], "expected": expected[page]}
                shown["difference"] = draw_difference(expected[page], pairs[page], self.rules)
                if match.diff:
                    Destination(site.locate(match.diff), formats.for_drawing(match.diff)).write([shown["difference"]])
        if not self.previews or verdict.check.passed:
            return verdict
        from ..reports.html import preview

        return replace(verdict, previews={name: preview(picture) for name, picture in shown.items()})


def _planes(images: Sequence[Image], others: Sequence[Image]) -> list[Image]:
    """Every plane of every image. A bare array is read by the axes of the image that it meets, if it has its shape."""
    if len(images) == len(others) == 1 and _is_bare(images[0]) and not _is_bare(others[0]):
        shapes = {tuple(map(image.length, image.stored_axes)) for image in (images[0], others[0])}
        images = [renamed(images[0], others[0].stored_axes)] if len(shapes) == 1 else images
    return [plane for image in images for plane in pieces(image)]


def _is_bare(image: Image) -> bool:
    return image.samples.model == "bands" and not image.metadata.axis_names


def _sides(planes: Sequence[Image], others: Sequence[Image]) -> list[Side]:
    """Inks meet inks, or else become light. A raw array has alpha if the image that it meets could."""
    sides, other = [], others[0].samples
    for plane in planes:
        plane = plane if plane.samples.model == other.model else to_rgb(plane)
        plane = plane if other.premultiplied else with_straight_alpha(plane)
        raw = plane.samples.model == "bands" and other.model in ("grey", "rgb") and plane.shape[-1] in (2, 4)
        # What glows where alpha is 0 counts too, so premultiplied samples are compared as plain numbers.
        alpha = (plane.alpha or raw) and not plane.samples.premultiplied
        sides.append(Side(as_plane(plane.pixels), plane.units, alpha))
    return sides


def accept(verdict: Verdict, reading: Reading) -> Verdict:
    """Make the actual image the golden one, if they differ: byte for byte, unless the names ask for another format."""
    if verdict.check.status not in ("fail", "size", "unexpected"):
        return verdict
    try:
        wanted = formats.by_suffix(verdict.expected)
        if wanted in (None, formats.by_suffix(verdict.actual)) and not formats.is_zarr(verdict.actual):
            with (
                naming(verdict.actual),
                open(verdict.actual, "rb") as source,
                open_output(verdict.expected, durable=True) as target,
            ):
                shutil.copyfileobj(source, target)
        elif wanted is None or wanted.name in ("jpeg", "gif"):
            raise InputError(f"{verdict.expected} cannot hold {verdict.actual} exactly; give both one format")
        else:
            Destination(verdict.expected, wanted, durable=True).write(read_images(verdict.actual, reading)[0])
    except InputError as error:
        return replace(verdict, check=Check("error", str(error)))
    return replace(verdict, updated=True)
