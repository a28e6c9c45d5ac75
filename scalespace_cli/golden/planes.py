"""Two files' images brought together for a golden check: every plane of every series, as colours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..files.metadata.inventory import differs_from_srgb
from ..image.axes import renamed
from ..image.colour import to_rgb
from ..image.light import with_straight_alpha
from ..image.model import Image
from ..image.pieces import pieces
from ..support.arrays import Array, as_plane, white_of
from .judging.check import Check, Extras, check_pages, mark_changes
from .judging.criteria import Criteria
from .judging.difference import Side

if TYPE_CHECKING:
    from .reporting.scene import Scene


@dataclass(frozen=True)
class Planes:
    actual: list[Image]
    expected: list[Image]

    @staticmethod
    def of(actual: Sequence[Image], expected: Sequence[Image]) -> "Planes":
        """Either may be empty, for a file that has no partner."""
        planes = _planes(actual, expected)
        return Planes(planes, planes if actual is expected else _planes(expected, actual))

    def check(self, criteria: Criteria, extras: Extras) -> Check:
        check = check_pages(*self._sides(), criteria, extras)
        remarks = [remark for planes in (self.actual, self.expected) for remark in planes[0].metadata.remarks]
        warnings = [*check.warnings, *dict.fromkeys(remarks), *self._profile_warning()]
        return replace(check, warnings=tuple(warnings))

    def scene(self, criteria: Criteria, check: Check) -> "Scene":
        """Of the page that changed most."""
        from .reporting.scene import Scene

        marks = None if check.mse is None else mark_changes(*self._sides(), criteria, check)
        page = marks.page if marks else 0
        actual, expected = (planes[page] if planes else None for planes in (self.actual, self.expected))
        return Scene(_shown(actual, expected), _shown(expected, actual), marks)

    def _sides(self) -> tuple[list[Side], list[Side]]:
        return _sides(self.actual, self.expected), _sides(self.expected, self.actual)

    def _profile_warning(self) -> list[str]:
        actual, expected = _colour_space(self.actual[0]), _colour_space(self.expected[0])
        if actual == expected or "bands" in (self.actual[0].samples.model, self.expected[0].samples.model):
            return []
        owner = "actual" if actual else "golden"
        what = "their colour profiles differ" if actual and expected else f"only the {owner} image has a colour profile"
        return [f"{what}, so equal values may look different; only the values were compared"]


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
    other_is_picture = other.model in ("grey", "rgb") or (other.model == "bands" and others[0].shape[-1] in (1, 3))
    for plane in planes:
        plane = plane if plane.samples.model == other.model else to_rgb(plane)
        plane = plane if other.premultiplied else with_straight_alpha(plane)
        raw = plane.samples.model == "bands" and other_is_picture and plane.shape[-1] in (2, 4)
        # What glows where alpha is 0 counts too, so premultiplied samples are compared as plain numbers.
        alpha = (plane.alpha or raw) and not plane.samples.premultiplied
        sides.append(Side(as_plane(plane.pixels), plane.units, alpha))
    return sides


def _colour_space(plane: Image) -> bytes:
    """What the file says of its colours; nothing for the usual sRGB. A profile's header holds only dates and makers."""
    if plane.metadata.profile:
        return plane.metadata.profile[128:]
    chunks = dict(plane.metadata.colour_chunks)
    return chunks.get(b"cICP", chunks.get(b"gAMA", b"")) if differs_from_srgb(chunks) else b""


def _shown(plane: Image | None, other: Image | None) -> Array | None:
    """As 8-bit RGB. It shares its black and white with the other side, so that the two can be compared."""
    from ..reports.display import for_display
    from .judging.eight_bits import shown_range
    from .reporting.scene import on_chequers

    if plane is None:
        return None
    shown = None
    if plane.pixels.dtype != np.uint8:
        both = [Side(as_plane(each.colour), each.units) for each in (other, plane) if each is not None]
        shown = shown_range(both, white_of(plane.colour, plane.units))
    return on_chequers(for_display(plane, shown).pixels)
