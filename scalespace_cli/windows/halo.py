"""The halo: the pixels around a window that a local filter reads in order to get the window itself right."""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .geometry import Shape, Window

Positions = slice | Array
"""Along one axis. They are a list of indices only where they wrap around an edge."""


class Placement(NamedTuple):
    """Where an array lies in the image that it was cut from, for a filter whose last digit depends on that."""

    origin: Shape
    """Negative if the array starts with pixels that wrap around."""
    shape: Shape
    """The shape of the image."""
    wanted_rows: range | None = None
    """The rows of the array that are not halo. A filter may save time by giving zeros for the others."""


class PaddedWindow(NamedTuple):
    """A window together with its halo."""

    core: Window
    """The part of the image for which it gives the result."""
    reads: tuple[Positions, ...]
    """The core and the halo."""
    crop: Window
    """Where the core lies in what is read."""
    placement: Placement
    """Where the pixels that are read lie within the section."""
    section: tuple[Positions, ...]
    """The part of the image that the filter takes for the whole image. That is all of it, unless there are `seams`."""


class Halo(NamedTuple):
    widths: Sequence[int]
    """How far a pixel can matter along each filtered axis."""
    periodic_axes: Sequence[int] = ()
    """Along these the halo wraps around the edges. Otherwise it ends there, and the filter extends the image itself."""
    seams: Sequence[Sequence[int]] = ()
    """Positions along the first few axes at which the image is cut into sections, whatever the windows are.

    Each section is filtered as if it, with `overlap` more pixels on each side, were the whole image.
    """
    overlap: Sequence[int] = ()
    locate: Callable[[Array, int], Array] | None = None
    """For a filter that cannot extend the image itself: the index for each position on an axis of a given length."""

    def around(self, window: Window, shape: Sequence[int]) -> list[PaddedWindow]:
        """One for each section that `window` touches."""
        by_axis = [self._along(axis, part, shape[axis]) for axis, part in enumerate(window)]
        padded = []
        for parts in product(*by_axis):
            core, reads, crop, origin, length, section = zip(*parts, strict=True)
            placement = Placement(origin, length, range(crop[0].start, crop[0].stop))
            padded.append(PaddedWindow(core, reads, crop, placement, section))
        return padded

    def _along(self, axis: int, part: slice, length: int) -> list[tuple[slice, Positions, slice, int, int, Positions]]:
        seams, overlap = (self.seams[axis], self.overlap[axis]) if axis < len(self.seams) else ((), 0)
        parts = []
        for start, stop in pairwise([0, *seams, length]):
            core = slice(max(start, part.start), min(stop, part.stop))
            if core.start < core.stop:
                section, own = self.widened(slice(start, stop), overlap, length, axis)
                shift, size = own.start - start, count_of(section)
                reads, crop = self.widened(slice(core.start + shift, core.stop + shift), self.widths[axis], size, axis)
                parts.append((core, _within(section, reads), crop, core.start + shift - crop.start, size, section))
        return parts

    def widened(self, part: slice, width: int, length: int, axis: int = 0) -> tuple[Positions, slice]:
        """`part` of an axis with `width` more on each side, and where `part` lies in that."""
        start, stop = part.start - width, part.stop + width
        beyond = start < 0 or stop > length
        if beyond and self.locate:
            return self.locate(np.arange(start, stop), length), slice(width, part.stop - start)
        wraps = beyond and axis in self.periodic_axes
        if wraps and stop - start < length:
            return np.arange(start, stop) % length, slice(width, part.stop - start)
        start, stop = (0, length) if wraps else (max(start, 0), min(stop, length))
        return slice(start, stop), slice(part.start - start, part.stop - start)


def count_of(positions: Positions) -> int:
    return int(positions.stop - positions.start) if isinstance(positions, slice) else len(positions)


def _within(outer: Positions, inner: Positions) -> Positions:
    if not isinstance(outer, slice):
        return outer[inner]
    if isinstance(inner, slice):
        return slice(outer.start + inner.start, outer.start + inner.stop)
    return np.asarray(outer.start + inner)
