"""Shared by the direct engines: the border tables for the C loops, the tile width, and the number of threads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...native import loops, memory
from ...support.arrays import Array
from ..extension import Extension

_RING_BYTES = 768 << 10  # Leaves room in a second-level cache of 1 MB.
_WORTH_A_THREAD = 1 << 22  # Multiply-adds.

Band = Callable[[Array, Array], None]
"""Filters source planes into one band of the result."""


def threads_worth(multiply_adds: float, threads: int) -> int:
    """How many of `threads` this much work can keep busy."""
    return min(threads, 1 + int(multiply_adds) // _WORTH_A_THREAD)


class Planes(NamedTuple):
    """The size of the source's planes, their extension, and the precision of the arithmetic."""

    rows: int
    samples: int
    extension: Extension
    real: np.dtype
    divisor: float = 1
    """Divides the sums just before rounding, so that integer weights stay integers and their sums exact."""

    @property
    def fill(self) -> Array:
        return np.array(self.extension.fill)

    @property
    def double_precision(self) -> bool:
        return self.real == np.float64

    def extended_rows(self, start: int, stop: int) -> Array:
        index, weight = self.extension.along(0).locate(np.arange(start, stop), self.rows)
        return loops.extended_samples(index, weight, 1 - weight)

    def border(self, left: int, right: int) -> Array:
        """The border samples for `left` pixels before each row, followed by those for `right` pixels after it."""
        fill = self.fill
        columns = self.samples // len(fill)
        positions = np.concatenate([np.arange(-left, 0), np.arange(columns, columns + right)])
        index, weight = (part[:, None] for part in self.extension.along(1).locate(positions, columns))
        return loops.extended_samples(index * len(fill) + np.arange(len(fill)), weight, (1 - weight) * fill)

    def tile(self, lines: int, samples: int, margins: int = 0) -> int:
        """The width of equal strips, narrow enough that `lines` rows of one stay in cache."""
        widest = max(_RING_BYTES // (lines * self.real.itemsize), 4 * margins, memory.TILE_UNIT)
        return -(-samples // -(-samples // widest) // memory.TILE_UNIT) * memory.TILE_UNIT

    def correlation(
        self,
        rows: Array,
        vertical: Array,
        horizontal: Array,
        margin: int,
        phase: int = 0,
        step: int = 1,
        slant: int = 0,
    ) -> Band:
        """A bound call of `loops.correlate`, on rows extended by `margin` pixels on each side."""
        fill, border = self.fill, self.border(margin, margin)
        tile = self.tile(len(vertical) * (vertical.shape[2] + 8 * step), self.samples + len(border), len(border))
        double = self.double_precision
        return lambda source, target: loops.correlate(
            source, target, fill, rows, vertical, horizontal, border, phase, step, slant, tile, double, self.divisor
        )
