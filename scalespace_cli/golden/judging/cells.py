"""What the perceptual check measures in each cell of 4 x 4 pixels. Values are levels of 8-bit pictures.

A picture's envelope is the range of its slightly blurred luma over 3 x 3 pixels. An edge that moves by a pixel stays
within it. The excess is how far either picture leaves the other's envelope.
"""

from typing import NamedTuple

import numpy as np

from ...native import comparison as loops
from ...native.comparison import CELL, MARGIN, SOFT_SCALE, WINDOW_PIXELS
from ...support.arrays import Array
from ...support.threads import parallel_map, spans

_BAND_CELLS = 1 << 15  # Measured at once, to stay in cache.
_CHROMA_SCALE = 0.64  # From blue or red less luma to about Cb or Cr.


class Cells(NamedTuple):
    excess: Array
    contrast: Array
    """The range of luma over this cell and its neighbours, in the picture where that is larger."""
    detail: Array
    """The same within this cell alone."""
    change: Array
    """The largest change in luma."""
    lightness: Array
    """The mean excess around the cell, where brighter and darker cancel."""
    hue: Array
    """The change in the mean colour around the cell, beyond what more or less of the same ink would bring."""
    mottle: Array
    """How much the colours around the cell stray from mixtures of one ink and one paper, as LCD text and JPEG do."""


def measure(actual: Array, expected: Array, changed_rows: Array) -> Cells:
    """Both are 8-bit, and grey or RGB. Bands with none of the `changed_rows` are left as zeros."""
    rows, columns = (-(-length // CELL) for length in actual.shape[:2])
    result = np.zeros((len(Cells._fields), rows, columns), np.float32)

    def fill(band: slice) -> None:
        first, last = max(band.start - 1, 0), min(band.stop + 1, rows)
        if not changed_rows[max(first * CELL - MARGIN, 0) : last * CELL + MARGIN].any():
            return
        sums = np.empty((loops.PLANES, band.stop - band.start + 2, columns + 2), np.float32)
        measured = sums[:, first + 1 - band.start : last + 1 - band.start, 1:-1]
        loops.measure_cells(actual, expected, measured, first)
        # Beyond the picture, its outermost cells repeat.
        sums[:, 0, 1:-1], sums[:, -1, 1:-1] = measured[:, 0], measured[:, -1]
        sums[..., 0], sums[..., -1] = sums[..., 1], sums[..., -2]
        for plane, values in zip(result, _from_sums(sums), strict=True):
            plane[band] = values

    parallel_map(fill, spans(rows, max(_BAND_CELLS // columns, 16)))
    return Cells(*result)


def _from_sums(sums: Array) -> Cells:
    """The sums have a margin of one cell."""
    excess, net_excess, change = sums[:3]
    sides = sums[3:].reshape(2, -1, *sums.shape[1:])
    darkest, brightest = sides[:, 0], sides[:, 1]
    contrast = loops.over_neighbours(np.maximum, brightest) - loops.over_neighbours(np.minimum, darkest)
    inner = np.s_[1:-1, 1:-1]
    colours = np.empty((2, *excess[inner].shape), np.float32)
    loops.measure_colours(sums, colours)
    hue, mottle = _CHROMA_SCALE * np.sqrt(colours)
    # Where the cell itself kept its chroma, an edge has only crossed the rim of the window.
    hue *= np.logical_or(*(sides[0, 3:5] != sides[1, 3:5]))[inner]
    return Cells(
        excess[inner] / SOFT_SCALE,
        np.maximum(*contrast),
        np.maximum(*(brightest - darkest))[inner],
        change[inner],
        np.abs(loops.soften(net_excess)) / (WINDOW_PIXELS * SOFT_SCALE),
        hue,
        mottle,
    )
