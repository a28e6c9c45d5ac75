"""Grouping differing pixels into regions, for the reports."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...support.arrays import Array
from ...support.regions import Box
from .morphology import label, maximum_filter

MOST_REGIONS = 100
_BLOCK = 8  # Pixels are grouped in 8 x 8 blocks, so that a block's row packs into one byte.


@dataclass(frozen=True)
class Region:
    box: Box
    pixels: int
    """How many of its pixels differ."""
    max_error: float
    page: int | None = None
    """Counted from 1, in a file with several."""


def find_regions(differing: Array, errors: Array, within: slice = slice(0, None)) -> list[Region]:
    """Group nearby differing pixels, all of which must lie in the rows `within`. Each is in exactly one region.

    The distance that counts as nearby doubles until there are at most `MOST_REGIONS`.
    """
    first_row = within.start // _BLOCK * _BLOCK
    differing, errors = differing[first_row : within.stop], errors[first_row : within.stop]
    bits = np.pad(np.packbits(differing, axis=1), ((0, -len(differing) % _BLOCK), (0, 0)))
    bits = bits.reshape(-1, _BLOCK, bits.shape[1])
    occupied, largest = np.bitwise_or.reduce(bits, axis=1) != 0, _largest_in_blocks(differing, errors)

    reach = 1
    while (groups := label(maximum_filter(occupied, reach, reach)))[1] > MOST_REGIONS:
        reach *= 2
    labels, count = groups

    regions = []
    for number in range(1, count + 1):
        member = labels == number
        left, top, across, down = bounding_box(member)
        rows, columns = slice(top, top + down), slice(left, left + across)
        own = (bits[rows, :, columns] * member[rows, None, columns]).reshape(down * _BLOCK, across)
        xs = left * _BLOCK + np.flatnonzero(np.unpackbits(np.bitwise_or.reduce(own, axis=0)))
        ys = first_row + top * _BLOCK + np.flatnonzero(own.any(axis=1))
        worst = largest[rows, columns][member[rows, columns]].max()
        regions.append(Region(_box_around(xs, ys), int.from_bytes(own.tobytes()).bit_count(), float(worst)))
    return regions


def _largest_in_blocks(differing: Array, errors: Array) -> Array:
    """The largest error among the differing pixels of each block."""
    height, width = errors.shape
    in_columns = np.zeros((-(-height // _BLOCK), width + -width % _BLOCK), errors.dtype)
    for row in range(_BLOCK):
        values, marked = errors[row::_BLOCK], differing[row::_BLOCK]
        # Multiplying is faster, but with floats, infinity times 0 would give NaN.
        values = values * marked if values.dtype.kind == "u" else np.where(marked, values, 0)
        so_far = in_columns[: len(values), :width]
        np.maximum(so_far, values, out=so_far)
    return reduce(np.maximum, (in_columns[:, column::_BLOCK] for column in range(_BLOCK)))


def worst_first(regions: list[Region]) -> list[Region]:
    return sorted(regions, key=lambda region: (-region.max_error, -region.pixels))


def bounding_box(marked: Array) -> Box:
    """The bounding box of the nonzero values. There must be at least one."""
    rows = np.flatnonzero(marked.any(axis=1))
    return _box_around(np.flatnonzero(marked[rows[0] : rows[-1] + 1].any(axis=0)), rows)


def _box_around(columns: Array, rows: Array) -> Box:
    return int(columns[0]), int(rows[0]), int(columns[-1] - columns[0]) + 1, int(rows[-1] - rows[0]) + 1


def enclosing(boxes: list[Box]) -> Box | None:
    if not boxes:
        return None
    left, top = (min(box[axis] for box in boxes) for axis in (0, 1))
    right, bottom = (max(box[axis] + box[axis + 2] for box in boxes) for axis in (0, 1))
    return left, top, right - left, bottom - top
