"""Differing pixels, gathered into the places where a person would look."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...support.arrays import Array
from ...support.regions import Box
from .grids import label, spread

MOST_REGIONS = 100
_SIDE = 8  # A row of a square is then one byte of bits.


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
    bits = np.pad(np.packbits(differing, axis=1), ((0, -len(differing) % _SIDE), (0, 0)))
    bits = bits.reshape(-1, _SIDE, bits.shape[1])
    occupied, largest = np.bitwise_or.reduce(bits, axis=1) != 0, _largest_in_squares(differing, errors)

    reach = 1
    while (groups := label(spread(np.maximum, occupied, reach, reach)))[1] > MOST_REGIONS:
        reach *= 2
    labels, count = groups

    regions = []
    for number in range(1, count + 1):
        member = labels == number
        left, top, across, down = bounding_box(member)
        rows, columns = slice(top, top + down), slice(left, left + across)
        own = (bits[rows, :, columns] * member[rows, None, columns]).reshape(down * _SIDE, across)
        xs = left * _SIDE + np.flatnonzero(np.unpackbits(np.bitwise_or.reduce(own, axis=0)))
        ys = first_row + top * _SIDE + np.flatnonzero(own.any(axis=1))
        worst = largest[rows, columns][member[rows, columns]].max()
        regions.append(Region(_box_around(xs, ys), int.from_bytes(own.tobytes()).bit_count(), float(worst)))
    return regions


def _largest_in_squares(differing: Array, errors: Array) -> Array:
    """The largest error among the differing pixels of each."""
    height, width = errors.shape
    in_columns = np.zeros((-(-height // _SIDE), width + -width % _SIDE), errors.dtype)
    for row in range(_SIDE):
        values, marked = errors[row::_SIDE], differing[row::_SIDE]
        # Multiplying is the quicker, but infinity times 0 is no number.
        values = values * marked if values.dtype.kind == "u" else np.where(marked, values, 0)
        so_far = in_columns[: len(values), :width]
        np.maximum(so_far, values, out=so_far)
    return reduce(np.maximum, (in_columns[:, column::_SIDE] for column in range(_SIDE)))


def worst_first(regions: list[Region]) -> list[Region]:
    return sorted(regions, key=lambda region: (-region.max_error, -region.pixels))


def bounding_box(marked: Array) -> Box:
    """Around the values that are not zero, of which there must be one."""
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
