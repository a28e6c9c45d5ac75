"""The actual and the expected image of a check, as lists of planes in comparable colour models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..image.axes import renamed
from ..image.colour import to_rgb
from ..image.colour_space import SRGB, is_narrow, stated_space
from ..image.light import with_straight_alpha
from ..image.model import Image
from ..image.pieces import pieces
from ..support.arrays import as_plane
from .judging.check import Check, OptionalMetrics, check_pages
from .judging.criteria import Criteria
from .judging.difference import Raster


class ImagePair(NamedTuple):
    actual: list[Image]
    expected: list[Image]

    @staticmethod
    def of(actual: Sequence[Image], expected: Sequence[Image]) -> "ImagePair":
        """Either may be empty, if the file exists on only one side."""
        planes = _planes(actual, expected)
        return ImagePair(planes, planes if actual is expected else _planes(expected, actual))

    def check(self, criteria: Criteria, metrics: OptionalMetrics) -> Check:
        check = check_pages(*self.rasters(), criteria, metrics)
        remarks = [remark for planes in (self.actual, self.expected) for remark in planes[0].metadata.remarks]
        warnings = [*check.warnings, *dict.fromkeys(remarks), *self._profile_warning()]
        return replace(check, warnings=tuple(warnings))

    def rasters(self) -> tuple[list[Raster], list[Raster]]:
        return _rasters(self.actual, self.expected), _rasters(self.expected, self.actual)

    def _profile_warning(self) -> list[str]:
        actual, expected = _colour_space(self.actual[0]), _colour_space(self.expected[0])
        if actual == expected or "bands" in (self.actual[0].samples.model, self.expected[0].samples.model):
            return []
        owner = "actual" if actual else "golden"
        what = "their colour profiles differ" if actual and expected else f"only the {owner} image has a colour profile"
        return [f"{what}, so equal values may look different; only the values were compared"]


def _planes(images: Sequence[Image], others: Sequence[Image]) -> list[Image]:
    """Every plane of every image. An array without named axes takes those of the other image, if their shapes match."""
    if len(images) == len(others) == 1 and _lacks_axis_names(images[0]) and not _lacks_axis_names(others[0]):
        shapes = {tuple(map(image.length, image.stored_axes)) for image in (images[0], others[0])}
        images = [renamed(images[0], others[0].stored_axes)] if len(shapes) == 1 else images
    return [plane for image in images for plane in pieces(image)]


def _lacks_axis_names(image: Image) -> bool:
    return image.samples.model == "bands" and not image.metadata.axis_names


def _rasters(planes: Sequence[Image], others: Sequence[Image]) -> list[Raster]:
    """Convert to RGB unless both images have the same colour model.

    The last of two or four unnamed channels is taken as alpha if the other image is grey or RGB.
    """
    rasters, other = [], others[0].samples
    other_is_picture = other.model in ("grey", "rgb") or (other.model == "bands" and others[0].shape[-1] in (1, 3))
    for plane in planes:
        plane = plane if plane.samples.model == other.model else to_rgb(plane)
        plane = plane if other.premultiplied else with_straight_alpha(plane)
        raw = plane.samples.model == "bands" and other_is_picture and plane.shape[-1] in (2, 4)
        # Premultiplied colour is visible even where alpha is 0, so its channels are compared as plain numbers.
        alpha = (plane.alpha or raw) and not plane.samples.premultiplied
        rasters.append(Raster(as_plane(plane.pixels), plane.file_dtype, alpha))
    return rasters


def _colour_space(plane: Image) -> object:
    """What identifies the colour space; None for sRGB. An ICC header is skipped, since its dates vary."""
    profile, chunks = plane.metadata.profile, plane.metadata.colour_chunks
    stated = stated_space(chunks, profile) or (profile or b"")[128:], is_narrow(chunks)
    return None if stated == (SRGB, False) else stated
