"""The areas of a plane that are to be hidden: boxes, ovals, and the connected parts of a mask."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.phrasing import size_in_words
from ..support.regions import Box, box_text, parse_region
from ..windows.geometry import Shape, Window, intersection, relative_to, shape_of, whole
from ..windows.sources import Source

FEWEST_PIXELS = 16
"""The mean of fewer pixels would say too much about each of them."""


class Area(NamedTuple):
    bounds: Window
    inside: Array
    """True for the hidden pixels within the bounds."""


def box_area(box: Box, shape: Shape, grow: float = 0, *, oval: bool = False) -> Area:
    """The part of a box that lies in a plane of this `shape`, once its sides are longer by `grow` percent."""
    left, top, width, height = box
    if not (-width < left < shape[1] and -height < top < shape[0]):
        raise InputError(
            f"the box {box_text(box)} lies outside the picture ({size_in_words(shape)}); "
            "give it in pixels from the top left corner of the upright picture"
        )
    more_width, more_height = width * grow / 100, height * grow / 100
    left, top, width, height = parse_region(
        (left - more_width / 2, top - more_height / 2, width + more_width, height + more_height)
    )
    bounds = intersection((slice(top, top + height), slice(left, left + width)), whole(shape))
    if not oval:
        return Area(bounds, np.broadcast_to(True, shape_of(bounds)))
    # Distances are measured to the nearest point of each pixel, so that every pixel that the ellipse touches is hidden.
    down, across = (
        np.maximum(np.abs(np.arange(part.start, part.stop) + 0.5 - start - length / 2) - 0.5, 0) / (length / 2)
        for part, start, length in zip(bounds, (top, left), (height, width), strict=True)
    )
    return Area(bounds, np.square(down)[:, None] <= 1 - np.square(across))


def mask_areas(hidden: Array, shape: Shape) -> list[Area]:
    """One for each connected part. The parts that are too small to hide their own pixels count as one."""
    from scipy import ndimage

    if hidden.shape != shape:
        sizes = f"the mask is {size_in_words(hidden.shape)}, but the picture is {size_in_words(shape)}"
        raise InputError(f"{sizes}; give a mask of its size")
    labels, count = ndimage.label(hidden, np.ones((3, 3)))
    numbers = np.arange(count + 1, dtype=labels.dtype)
    numbers[1:][np.bincount(labels[hidden], minlength=count + 1)[1:] < FEWEST_PIXELS] = count + 1
    labels = numbers[labels]
    return [
        Area(bounds, labels[bounds] == number)
        for number, bounds in enumerate(ndimage.find_objects(labels), 1)
        if bounds
    ]


def overlap(first: Window, second: Window) -> Window | None:
    common = intersection(first, second)
    return common if min(shape_of(common)) > 0 else None


class HiddenPixels(Source):
    """True wherever a plane is in one of the areas."""

    def __init__(self, areas: Sequence[Area], shape: Shape) -> None:
        super().__init__(shape, np.dtype(bool))
        self._areas = areas

    def read(self, window: Window) -> Array:
        hidden = np.zeros(shape_of(window), bool)
        for area in self._areas:
            if common := overlap(area.bounds, window):
                hidden[relative_to(common, window)] |= area.inside[relative_to(common, area.bounds)]
        return hidden


def with_surroundings(areas: Sequence[Area], shape: Shape) -> list[Area]:
    """With a ring of one visible pixel in their bounds. Areas that come closer than that are joined."""
    windows: list[Window] = []
    for area in areas:
        window = intersection(tuple(slice(part.start - 1, part.stop + 1) for part in area.bounds), whole(shape))
        while near := [other for other in windows if overlap(other, window)]:
            windows = [other for other in windows if other not in near]
            window = tuple(
                slice(min(part.start for part in parts), max(part.stop for part in parts))
                for parts in zip(window, *near, strict=True)
            )
        windows.append(window)
    hidden = HiddenPixels(areas, shape)
    return [Area(window, hidden.read(window)) for window in windows]
