"""The loops of comparison/, each written as its NumPy twin. Pictures are 8-bit, and (rows, columns, channels)."""

from functools import reduce

import numpy as np

from ..support.arrays import Array
from .loops import dispatch

CELL = 4
"""The side of the squares that `measure_cells` sums up."""
MARGIN = 2
"""The pixels that `excess` needs on each side: one for the blur, and one for the envelope."""
SOFT_SCALE = 16
"""The sum of the blur's weights."""
WINDOW_PIXELS = SOFT_SCALE * CELL**2
"""The total weight of 3 x 3 cells under the blur."""
PLANES = 21


@dispatch
def pixel_errors(actual: Array, expected: Array, errors: Array, squares: Array, /) -> bool:
    """Write each pixel's largest error over `errors`, which start as zeros, and add the squared errors to `squares`.

    There are one, three or four channels, and the samples of a row are contiguous.
    """
    differences = np.maximum(actual, expected) - np.minimum(actual, expected)
    errors[...] = reduce(np.maximum, np.moveaxis(differences, -1, 0))
    squares += np.square(differences, dtype=np.uint16).sum(dtype=np.int64)
    return True


@dispatch
def measure_cells(actual: Array, expected: Array, cells: Array, first_row: int, /) -> bool:
    """Fill `cells`, (PLANES, rows, columns), for the rows of cells from `first_row` on. Pictures are grey or RGB.

    The planes are the largest excess, the sum of the excess with its sign, and the largest change in luma. Then, for
    each picture: the least and the greatest luma Y, and the sums of Y, U, V, YY, YU, YV and UU + VV, where U and V
    are blue and red less luma. Beyond a picture its nearest pixel repeats.
    """
    rows = np.arange(first_row * CELL - MARGIN, (first_row + cells.shape[1]) * CELL + MARGIN)
    columns = np.arange(-MARGIN, cells.shape[2] * CELL + MARGIN)
    pictures = [picture.take(rows, 0, mode="clip").take(columns, 1, mode="clip") for picture in (actual, expected)]
    lumas = [luma(picture) for picture in pictures]
    inner = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    brighter, darker = excess(soften(lumas[0]), soften(lumas[1]))
    planes = [
        _over_cells(np.maximum, np.maximum(brighter, darker)),
        _over_cells(np.add, (brighter - darker).astype(np.int32)),
        _over_cells(np.maximum, np.abs(lumas[0] - lumas[1])[inner]),
    ]
    for picture, light in zip(pictures, lumas, strict=True):
        y = light[inner].astype(np.int32)
        u, v = picture[inner][..., -1] - y, picture[inner][..., 0] - y
        planes += [_over_cells(np.minimum, y), _over_cells(np.maximum, y)]
        planes += [_over_cells(np.add, term) for term in (y, u, v, y * y, y * u, y * v, u * u + v * v)]
    cells[...] = planes
    return True


@dispatch
def measure_colours(cells: Array, colours: Array, /) -> bool:
    """Fill the two planes of `colours` from those of `measure_cells`, which have one cell more on each side.

    Where one ink meets one paper, chroma is a linear function of luma, wherever the edges lie. So that line is fitted
    to the 3 x 3 cells around each, in both pictures. The first plane is the squared change of the mean chroma that
    neither line explains. The second is the variance of the chroma about its line, where that is larger.
    """
    moments = cells[3:].reshape(2, -1, *cells.shape[1:])[:, 2:]
    y, u, v, yy, yu, yv, chroma_squares = (soften(moments[:, term]) / WINDOW_PIXELS for term in range(7))
    variance, with_u, with_v = np.maximum(yy - y * y, 0), yu - y * u, yv - y * v
    more_ink = (y[0] - y[1]) / (variance + 2)
    blue, red = u[0] - u[1] - more_ink * with_u, v[0] - v[1] - more_ink * with_v
    stray = chroma_squares - u * u - v * v - (with_u * with_u + with_v * with_v) / (variance + 0.5)
    colours[...] = np.minimum(*(blue * blue + red * red)), np.maximum(np.maximum(*stray), 0)
    return True


def luma(pixels: Array) -> Array:
    if pixels.shape[-1] == 1:
        return pixels[..., 0].astype(np.int16)
    red, green, blue = (pixels[..., channel].astype(np.uint16) for channel in range(3))
    return np.asarray((77 * red + 150 * green + 29 * blue + 128) >> 8, np.int16)


def soften(values: Array) -> Array:
    """Blurred by 1, 2, 1 along the last two axes, which each lose a sample at both ends."""
    down = values[..., :-2, :] + 2 * values[..., 1:-1, :] + values[..., 2:, :]
    return np.asarray(down[..., :-2] + 2 * down[..., 1:-1] + down[..., 2:])


def over_neighbours(extreme: np.ufunc, values: Array) -> Array:
    """The minimum or maximum over 3 x 3, along the last two axes, which each lose a sample at both ends."""
    down = extreme(extreme(values[..., :-2, :], values[..., 1:-1, :]), values[..., 2:, :])
    return np.asarray(extreme(extreme(down[..., :-2], down[..., 1:-1]), down[..., 2:]))


def excess(actual: Array, expected: Array) -> tuple[Array, Array]:
    """By how much `actual` is brighter, and darker, than a move by one pixel in either picture could explain."""

    def above(own: Array, other: Array) -> Array:
        over = own[..., 1:-1, 1:-1] - over_neighbours(np.maximum, other)
        under = over_neighbours(np.minimum, own) - other[..., 1:-1, 1:-1]
        return np.asarray(np.maximum(np.maximum(over, under), 0))

    return above(actual, expected), above(expected, actual)


def _over_cells(combine: np.ufunc, values: Array) -> Array:
    down = reduce(combine, (values[row::CELL] for row in range(CELL)))
    return np.asarray(reduce(combine, (down[:, column::CELL] for column in range(CELL))))
