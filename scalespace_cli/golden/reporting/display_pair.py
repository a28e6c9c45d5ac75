"""A pair of images and their change masks, ready for display as 8-bit arrays."""

from dataclasses import dataclass

import numpy as np

from ...image.model import Image
from ...reports.display import for_display
from ...support.arrays import Array, as_plane, white_of
from ...support.regions import Box
from ..image_pair import ImagePair
from ..judging.check import ChangeMasks, Check, change_masks
from ..judging.criteria import Criteria
from ..judging.difference import Raster
from ..judging.display_conversion import shown_range

UNCHANGED, IGNORED, TOLERATED, DIFFERING, ONE_SIDED, INSERTED = range(6)
COLOURS = (
    (0, 0, 0, 0),
    (70, 130, 255, 64),
    (255, 190, 30, 130),
    (220, 0, 40, 255),
    (150, 60, 220, 190),
    (150, 60, 220, 90),
)
"""The RGBA overlay colour of each of those pixel classes."""
_NO_MATCH = (225, 205, 245)


@dataclass(frozen=True, eq=False)
class DisplayPair:
    actual: Array | None
    """(H, W, 3), or None if there is no such image."""
    expected: Array | None
    """If rows or columns have shifted, it is aligned with the actual image."""
    masks: ChangeMasks | None = None
    """None if the two could not be compared."""
    unaligned: Array | None = None
    """If the expected image was aligned, as it was before."""

    @staticmethod
    def of(pair: ImagePair, criteria: Criteria, check: Check) -> "DisplayPair":
        """The page that changed most."""
        masks = None if check.mse is None else change_masks(*pair.rasters(), criteria, check)
        page = masks.page if masks else 0
        actual, expected = (planes[page] if planes else None for planes in (pair.actual, pair.expected))
        golden = _displayed(expected, actual)
        if not (masks and masks.alignment and golden is not None):
            return DisplayPair(_displayed(actual, expected), golden, masks)
        aligned = masks.alignment.moved(golden)
        aligned[masks.alignment.unmatched(np.zeros(golden.shape[:2], bool))] = _NO_MATCH
        return DisplayPair(_displayed(actual, expected), aligned, masks, golden)

    @property
    def shape(self) -> tuple[int, int]:
        """The height and width of a canvas that holds both images."""
        shapes = [picture.shape for picture in (self.actual, self.expected) if picture is not None]
        return max(shape[0] for shape in shapes), max(shape[1] for shape in shapes)

    def classes(self) -> Array:
        """(H, W): the class of each pixel, from `UNCHANGED` to `INSERTED`."""
        assert self.masks is not None
        classes = np.full(self.shape, ONE_SIDED, np.uint8)
        common = classes[: self.masks.differing.shape[0], : self.masks.differing.shape[1]]
        common[...] = self.masks.tolerated * np.uint8(TOLERATED)
        common[self.masks.differing] = DIFFERING
        if self.masks.ignored is not None:
            common[self.masks.ignored] = IGNORED
        if self.masks.alignment and self.unaligned is not None:
            common[self.masks.alignment.unmatched(np.zeros(self.unaligned.shape[:2], bool))] = INSERTED
        return classes

    def one_sided_areas(self) -> list[Box]:
        """The areas that only one of the two images covers. Removed rows or columns leave an area of no thickness."""
        assert self.masks is not None
        if self.masks.alignment:
            return self.masks.alignment.boxes(*self.shape[::-1])
        (height, width), (common_height, common_width) = self.shape, self.masks.differing.shape
        below, beside = (
            (0, common_height, width, height - common_height),
            (common_width, 0, width - common_width, height),
        )
        return [box for box in (below, beside) if box[2] and box[3]]


def _displayed(plane: Image | None, other: Image | None) -> Array | None:
    """The plane as 8-bit RGB, on the same display range as the `other`, so that the two can be compared by eye."""
    if plane is None:
        return None
    shown = None
    if plane.pixels.dtype != np.uint8:
        both = [Raster(as_plane(each.colour), each.file_dtype) for each in (other, plane) if each is not None]
        shown = shown_range(both, white_of(plane.colour, plane.file_dtype))
    return _on_checkerboard(for_display(plane, shown).pixels)


def _on_checkerboard(pixels: Array) -> Array:
    """Composite RGBA over a checkerboard. RGB is returned as it is."""
    if pixels.shape[2] == 3 or pixels[..., 3].min() == 255:
        return np.ascontiguousarray(pixels[..., :3])
    rows, columns = np.ogrid[: pixels.shape[0], : pixels.shape[1]]
    squares = np.where((rows // 8 + columns // 8) % 2, np.uint16(204), np.uint16(255))[..., None]
    opacity = pixels[..., 3:].astype(np.uint16)
    return np.asarray((pixels[..., :3] * opacity + squares * (255 - opacity) + 127) // 255, np.uint8)


def centred_on(box: Box, size: tuple[int, int], shape: tuple[int, int]) -> Box:
    """A box of this `size` centred on `box`, then shifted and cropped to lie within an image of this `shape`."""
    width, height = min(size[0], shape[1]), min(size[1], shape[0])
    left = min(max(box[0] + (box[2] - width) // 2, 0), shape[1] - width)
    top = min(max(box[1] + (box[3] - height) // 2, 0), shape[0] - height)
    return left, top, width, height
