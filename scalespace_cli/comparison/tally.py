"""The figures of a difference, plain or blurred, gathered strip by strip."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..arrays import Array
from ..filters.smoother import Smoother
from ..threads import parallel_map
from .difference import Pair, Region, largest_channel, strips

Box = tuple[int, int, int, int]
"""Left, top, width and height."""

_SMOOTHER = Smoother.of("crossed", "reflect")


@dataclass(frozen=True)
class Tally:
    squares: float = 0
    largest: float = 0
    differing: int = 0
    box: Box | None = None
    """Around the differing pixels."""

    def __add__(self, other: "Tally") -> "Tally":
        box = self.box or other.box
        if self.box and other.box:
            left, top = (min(self.box[axis], other.box[axis]) for axis in (0, 1))
            right, bottom = (max(each[axis] + each[axis + 2] for each in (self.box, other.box)) for axis in (0, 1))
            box = left, top, right - left, bottom - top
        return Tally(
            self.squares + other.squares, max(self.largest, other.largest), self.differing + other.differing, box
        )


def blurred(values: Array, sigma: float) -> Array:
    return _SMOOTHER.apply(values, [sigma**2]) if sigma else values


def plain_tally(pair: Pair, ignored: Array | None, allowed: float) -> Tally:
    """Pixels differ if their error is over `allowed`."""
    return _tally(pair.difference, pair.whole, pair.shape[2], ignored, allowed)


def blurred_tally(pair: Pair, ignored: Array | None, allowed: float, sigma: float, changed: Box) -> Tally:
    """Only the surroundings of the `changed` pixels are blurred; elsewhere the difference stays zero."""
    reach = max(_SMOOTHER.reach([sigma**2], 2, np.dtype(np.float64)))
    rows, columns = (
        slice(max(changed[axis] - reach, 0), min(changed[axis] + changed[axis + 2] + reach, pair.shape[1 - axis]))
        for axis in (1, 0)
    )
    difference = blurred(pair.difference_within((rows, columns), ignored), sigma)
    return _tally(
        lambda strip: difference[strip[0].start - rows.start : strip[0].stop - rows.start],
        (rows, columns),
        pair.shape[2],
        ignored,
        allowed,
    )


def _tally(
    difference_of: Callable[[Region], Array | None],
    region: Region,
    channels: int,
    ignored: Array | None,
    allowed: float,
) -> Tally:
    def of_strip(strip: Region) -> Tally:
        difference = difference_of(strip)
        if difference is None:
            return Tally()
        if ignored is not None:
            difference[ignored[strip]] = 0
        flat = np.abs(difference, out=difference).ravel()
        squares, largest = float(np.einsum("i,i", flat, flat, dtype=np.float64)), flat.max()
        if largest <= allowed:
            return Tally(squares, float(largest))
        differing = largest_channel(difference > allowed)
        rows, columns = (np.flatnonzero(differing.any(axis=axis))[[0, -1]].tolist() for axis in (1, 0))
        box = strip[1].start + columns[0], strip[0].start + rows[0], columns[1] - columns[0] + 1, rows[1] - rows[0] + 1
        return Tally(squares, float(largest), int(np.count_nonzero(differing)), box)

    return reduce(Tally.__add__, parallel_map(of_strip, strips(region, channels)))
