"""What there is to show of one pair, as plain 8-bit arrays."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array
from ...support.regions import Box
from ..judging.check import Marks

UNCHANGED, IGNORED, TOLERATED, DIFFERING, ONE_SIDED = range(5)
COLOURS = ((0, 0, 0, 0), (70, 130, 255, 64), (255, 190, 30, 130), (220, 0, 40, 255), (150, 60, 220, 190))
"""The RGBA in which each of those kinds of pixel is painted over the faded picture."""


@dataclass(frozen=True, eq=False)
class Scene:
    actual: Array | None
    """(H, W, 3), or None if there is no such image."""
    expected: Array | None
    marks: Marks | None = None
    """None if the two could not be compared."""

    @property
    def shape(self) -> tuple[int, int]:
        """The height and width that hold both."""
        shapes = [picture.shape for picture in (self.actual, self.expected) if picture is not None]
        return max(shape[0] for shape in shapes), max(shape[1] for shape in shapes)

    def kinds(self) -> Array:
        """(H, W): the kind of each pixel."""
        assert self.marks is not None
        kinds = np.full(self.shape, ONE_SIDED, np.uint8)
        common = kinds[: self.marks.differing.shape[0], : self.marks.differing.shape[1]]
        common[...] = self.marks.tolerated * np.uint8(TOLERATED)
        common[self.marks.differing] = DIFFERING
        if self.marks.ignored is not None:
            common[self.marks.ignored] = IGNORED
        return kinds

    def strips(self) -> list[Box]:
        """The parts that only one of the two has."""
        assert self.marks is not None
        (height, width), (common_height, common_width) = self.shape, self.marks.differing.shape
        below, beside = (
            (0, common_height, width, height - common_height),
            (common_width, 0, width - common_width, height),
        )
        return [box for box in (below, beside) if box[2] and box[3]]


def on_chequers(pixels: Array) -> Array:
    """RGB or RGBA as RGB. Transparency shows as the usual squares."""
    if pixels.shape[2] == 3 or pixels[..., 3].min() == 255:
        return np.ascontiguousarray(pixels[..., :3])
    rows, columns = np.ogrid[: pixels.shape[0], : pixels.shape[1]]
    paper = np.where((rows // 8 + columns // 8) % 2, np.uint16(204), np.uint16(255))[..., None]
    opacity = pixels[..., 3:].astype(np.uint16)
    return np.asarray((pixels[..., :3] * opacity + paper * (255 - opacity) + 127) // 255, np.uint8)


def centred_on(box: Box, size: tuple[int, int], shape: tuple[int, int]) -> Box:
    """A box of this width and height around the centre of `box`, moved and cut to lie within a picture's `shape`."""
    width, height = min(size[0], shape[1]), min(size[1], shape[0])
    left = min(max(box[0] + (box[2] - width) // 2, 0), shape[1] - width)
    top = min(max(box[1] + (box[3] - height) // 2, 0), shape[0] - height)
    return left, top, width, height
