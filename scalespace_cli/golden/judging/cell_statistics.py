"""The statistics that the perceptual check takes of each cell of 4 x 4 pixels, in 8-bit levels.

An image's envelope is the minimum and maximum of its slightly blurred luma over 3 x 3 pixels. An edge that moves by one
pixel stays within it. The envelope error is how far either image lies outside the other's envelope.
"""

from typing import NamedTuple

import numpy as np

from ...native import comparison as loops
from ...native.comparison import CELL, MARGIN, SOFT_SCALE, WINDOW_PIXELS
from ...support.arrays import Array
from ...support.threads import parallel_map, spans

_BAND_CELLS = 1 << 15  # The cells that are measured at once, few enough to stay in cache.
_CHROMA_SCALE = 0.64  # Converts B - Y and R - Y to approximately Cb and Cr.


class CellStatistics(NamedTuple):
    envelope_error: Array
    contrast: Array
    """The range of luma over the 3 x 3 cells around this one, in the image where it is larger."""
    cell_contrast: Array
    """The same range within this cell alone."""
    luma_error: Array
    """The largest difference in luma between corresponding pixels."""
    luma_shift: Array
    """The magnitude of the mean signed envelope error around the cell, so that brighter and darker cancel."""
    chroma_shift: Array
    """The change in mean chroma around the cell, less what a change in antialiasing coverage would explain."""
    chroma_deviation: Array
    """The standard deviation of chroma about its linear fit to luma. It is high for LCD text and JPEG artefacts."""


def measure(actual: Array, expected: Array, changed_rows: Array) -> CellStatistics:
    """The images are 8-bit grey or RGB. Bands that contain none of the `changed_rows` are skipped, and stay zero."""
    rows, columns = (-(-length // CELL) for length in actual.shape[:2])
    result = np.zeros((len(CellStatistics._fields), rows, columns), np.float32)

    def fill(band: slice) -> None:
        first, last = max(band.start - 1, 0), min(band.stop + 1, rows)
        if not changed_rows[max(first * CELL - MARGIN, 0) : last * CELL + MARGIN].any():
            return
        sums = np.empty((loops.PLANES, band.stop - band.start + 2, columns + 2), np.float32)
        measured = sums[:, first + 1 - band.start : last + 1 - band.start, 1:-1]
        loops.measure_cells(actual, expected, measured, first)
        # Fill the margin by repeating the outermost cells.
        sums[:, 0, 1:-1], sums[:, -1, 1:-1] = measured[:, 0], measured[:, -1]
        sums[..., 0], sums[..., -1] = sums[..., 1], sums[..., -2]
        for plane, values in zip(result, _from_sums(sums), strict=True):
            plane[band] = values

    parallel_map(fill, spans(rows, max(_BAND_CELLS // columns, 16)))
    return CellStatistics(*result)


def _from_sums(sums: Array) -> CellStatistics:
    """Derive the statistics from the output of `measure_cells`, which has a margin of one cell."""
    envelope_error, signed_error, luma_error = sums[:3]
    by_image = sums[3:].reshape(2, -1, *sums.shape[1:])
    darkest, brightest = by_image[:, 0], by_image[:, 1]
    contrast = loops.over_neighbours(np.maximum, brightest) - loops.over_neighbours(np.minimum, darkest)
    inner = np.s_[1:-1, 1:-1]
    colours = np.empty((2, *envelope_error[inner].shape), np.float32)
    loops.measure_colours(sums, colours)
    chroma_shift, chroma_deviation = _CHROMA_SCALE * np.sqrt(colours)
    # If the cell's own chroma is unchanged, the shift is only an edge crossing the border of the window.
    chroma_shift *= np.logical_or(*(by_image[0, 3:5] != by_image[1, 3:5]))[inner]
    return CellStatistics(
        envelope_error[inner] / SOFT_SCALE,
        np.maximum(*contrast),
        np.maximum(*(brightest - darkest))[inner],
        luma_error[inner],
        np.abs(loops.soften(signed_error)) / (WINDOW_PIXELS * SOFT_SCALE),
        chroma_shift,
        chroma_deviation,
    )
