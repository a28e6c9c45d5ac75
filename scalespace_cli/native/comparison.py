"""NumPy twins of c/comparison_loops.h, for golden image checks. Images are 8-bit (rows, columns, channels)."""

from functools import reduce

import numpy as np

from ..support.arrays import Array
from .loops import dispatch

CELL = 4
"""The side, in pixels, of the square cells that `measure_cells` summarises."""
MARGIN = 2
"""The pixels that `excess` needs on each side: one for the blur, and one for the envelope."""
SOFT_SCALE = 16
"""The sum of the blur's weights."""
WINDOW_PIXELS = SOFT_SCALE * CELL**2
"""The total weight of 3 x 3 cells under the blur."""
PLANES = 21


@dispatch
def pixel_errors(actual: Array, expected: Array, errors: Array, squares: Array, /) -> bool:
    """Write each pixel's largest channel error to `errors` (initially zeros), and add the squared errors to `squares`.

    There are one, three or four channels, and the samples of a row are contiguous.
    """
    differences = np.maximum(actual, expected) - np.minimum(actual, expected)
    errors[...] = reduce(np.maximum, np.moveaxis(differences, -1, 0))
    squares += np.square(differences, dtype=np.uint16).sum(dtype=np.int64)
    return True


@dispatch
def measure_cells(actual: Array, expected: Array, cells: Array, first_row: int, /) -> bool:
    """Fill `cells`, (PLANES, rows, columns), for the rows of cells from `first_row` on. Images are grey or RGB.

    The first planes are the largest `excess`, its signed sum, and the largest change in luma. Then, for each image: the
    minimum and maximum luma Y, and the sums of Y, U, V, YY, YU, YV and UU + VV, where U and V are blue and red minus
    luma. Outside an image its nearest pixel is repeated.
    """
    rows = np.arange(first_row * CELL - MARGIN, (first_row + cells.shape[1]) * CELL + MARGIN)
    columns = np.arange(-MARGIN, cells.shape[2] * CELL + MARGIN)
    images = [image.take(rows, 0, mode="clip").take(columns, 1, mode="clip") for image in (actual, expected)]
    lumas = [luma(image) for image in images]
    inner = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    brighter, darker = excess(soften(lumas[0]), soften(lumas[1]))
    planes = [
        _over_cells(np.maximum, np.maximum(brighter, darker)),
        _over_cells(np.add, (brighter - darker).astype(np.int32)),
        _over_cells(np.maximum, np.abs(lumas[0] - lumas[1])[inner]),
    ]
    for image, image_luma in zip(images, lumas, strict=True):
        y = image_luma[inner].astype(np.int32)
        u, v = image[inner][..., -1] - y, image[inner][..., 0] - y
        planes += [_over_cells(np.minimum, y), _over_cells(np.maximum, y)]
        planes += [_over_cells(np.add, term) for term in (y, u, v, y * y, y * u, y * v, u * u + v * v)]
    cells[...] = planes
    return True


@dispatch
def measure_colours(cells: Array, colours: Array, /) -> bool:
    """Fill the two planes of `colours` from those of `measure_cells`, which have one more cell on each side.

    Where two flat colours mix, as in antialiased text, chroma is a linear function of luma wherever the edges lie. So
    chroma is regressed on luma over the 3 x 3 cells around each cell, in both images. The first plane is the squared
    change in mean chroma that neither regression explains. The second is the larger of their residual variances.
    """
    moments = cells[3:].reshape(2, -1, *cells.shape[1:])[:, 2:]
    y, u, v, yy, yu, yv, chroma_squares = (soften(moments[:, term]) / WINDOW_PIXELS for term in range(7))
    variance, covariance_u, covariance_v = np.maximum(yy - y * y, 0), yu - y * u, yv - y * v
    luma_step = (y[0] - y[1]) / (variance + 2)
    blue, red = u[0] - u[1] - luma_step * covariance_u, v[0] - v[1] - luma_step * covariance_v
    chroma_variance = (
        chroma_squares - u * u - v * v - (covariance_u * covariance_u + covariance_v * covariance_v) / (variance + 0.5)
    )
    colours[...] = np.minimum(*(blue * blue + red * red)), np.maximum(np.maximum(*chroma_variance), 0)
    return True


def luma(pixels: Array) -> Array:
    if pixels.shape[-1] == 1:
        return pixels[..., 0].astype(np.int16)
    red, green, blue = (pixels[..., channel].astype(np.uint16) for channel in range(3))
    return np.asarray((77 * red + 150 * green + 29 * blue + 128) >> 8, np.int16)


def soften(values: Array) -> Array:
    """Blur by [1, 2, 1], unnormalised, along the last two axes. Each loses a sample at both ends."""
    down = values[..., :-2, :] + 2 * values[..., 1:-1, :] + values[..., 2:, :]
    return np.asarray(down[..., :-2] + 2 * down[..., 1:-1] + down[..., 2:])


def over_neighbours(extreme: np.ufunc, values: Array) -> Array:
    """The minimum or maximum over 3 x 3, along the last two axes, which each lose a sample at both ends."""
    down = extreme(extreme(values[..., :-2, :], values[..., 1:-1, :]), values[..., 2:, :])
    return np.asarray(extreme(extreme(down[..., :-2], down[..., 1:-1]), down[..., 2:]))


def excess(actual: Array, expected: Array) -> tuple[Array, Array]:
    """How much brighter, and how much darker, `actual` is than a one-pixel shift of either image could explain."""

    def above(own: Array, other: Array) -> Array:
        over = own[..., 1:-1, 1:-1] - over_neighbours(np.maximum, other)
        under = over_neighbours(np.minimum, own) - other[..., 1:-1, 1:-1]
        return np.asarray(np.maximum(np.maximum(over, under), 0))

    return above(actual, expected), above(expected, actual)


def _over_cells(combine: np.ufunc, values: Array) -> Array:
    down = reduce(combine, (values[row::CELL] for row in range(CELL)))
    return np.asarray(reduce(combine, (down[:, column::CELL] for column in range(CELL))))
