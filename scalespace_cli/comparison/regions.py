"""Differing pixels, gathered into the places where a person would look."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Box
from .grids import label, spread

MOST_REGIONS = 100
_SIDE = 8  # A row of a square is then one 64-bit word of booleans.


@dataclass(frozen=True)
class Region:
    box: Box
    pixels: int
    """How many of its pixels differ."""
    max_error: float
    page: int | None = None
    """Counted from 1, in a file with several."""


def find_regions(differing: Array, errors: Array, within: slice = slice(0, None)) -> list[Region]:
    """Every differing pixel is in exactly one region. Those that are far apart share one only if there are too many.

    All of them lie `within` those rows.
    """
    first_row = within.start // _SIDE * _SIDE
    differing, errors = differing[first_row : within.stop], errors[first_row : within.stop]
    height, width = differing.shape
    padded = np.zeros((height + -height % _SIDE, width + -width % _SIDE), bool)
    padded[:height, :width] = differing
    words = padded.view(np.uint64).reshape(len(padded) // _SIDE, _SIDE, -1)
    occupied = np.bitwise_or.reduce(words, axis=1) != 0

    reach = 1
    while (groups := label(spread(np.maximum, occupied, reach, reach)))[1] > MOST_REGIONS:
        reach *= 2
    labels, count = groups

    regions = []
    for number in range(1, count + 1):
        member = labels == number
        left, top, across, down = bounding_box(member)
        rows, columns = slice(top, top + down), slice(left, left + across)
        own = (words[rows, :, columns] * member[rows, None, columns]).view(bool).reshape(down * _SIDE, -1)
        x, y, across, down = bounding_box(own)
        own = own[y : y + down, x : x + across]
        x, y = x + left * _SIDE, y + top * _SIDE
        around = errors[y : y + down, x : x + across]
        largest = (around * own if around.dtype == np.uint8 else around[own]).max()  # Infinity times 0 is no number.
        regions.append(Region((x, first_row + y, across, down), int(np.count_nonzero(own)), float(largest)))
    return regions


def worst_first(regions: list[Region]) -> list[Region]:
    return sorted(regions, key=lambda region: (-region.max_error, -region.pixels))


def bounding_box(marked: Array) -> Box:
    """Around the values that are not zero, of which there must be one."""
    rows = np.flatnonzero(marked.any(axis=1))
    columns = np.flatnonzero(marked[rows[0] : rows[-1] + 1].any(axis=0))
    return int(columns[0]), int(rows[0]), int(columns[-1] - columns[0]) + 1, int(rows[-1] - rows[0]) + 1


def enclosing(boxes: list[Box]) -> Box | None:
    if not boxes:
        return None
    left, top = (min(box[axis] for box in boxes) for axis in (0, 1))
    right, bottom = (max(box[axis] + box[axis + 2] for box in boxes) for axis in (0, 1))
    return left, top, right - left, bottom - top
