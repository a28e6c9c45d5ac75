"""Local maxima of an array, and their place and height between its samples."""

from itertools import combinations, product

import numpy as np

from ..support.arrays import Array
from ..support.threads import parallel_map, spans

# A spot's Laplacian, as a share of its peak, is a parabola to the fourth order once this is added and the logarithm
# is taken. So a parabola through three samples of that finds the peak with almost no bias.
_LIFT = 1 / 3
_CACHED_SAMPLES = 1 << 17
_FURTHEST = 1.5  # In samples. A parabola says little about what lies further off.


def unit_cube(axes: int) -> Array:
    """The offsets of a sample and all its neighbours, one in each row."""
    return np.array(list(product((-1, 0, 1), repeat=axes)))


def local_maxima(upper: Array, lower: Array, least: float) -> Array:
    """Where `upper - lower` is above `least` and above all its neighbours, one in each row. Of equals, the first."""
    shape, row, strides = upper.shape, upper.shape[-1], np.array(upper.strides) // upper.itemsize
    upper, lower = upper.reshape(-1), lower.reshape(-1)

    def along_rows_and_columns(part: slice) -> Array:
        """Comparisons of whole bands leave few samples for the other neighbours."""
        with_margins = slice(part.start, part.stop + 2 * row)
        values = upper[with_margins] - lower[with_margins]
        inner = values[row:-row]
        likely = inner > least
        for step in (1, row):
            likely &= inner > values[row - step :][: len(inner)]
            likely &= inner >= values[row + step :][: len(inner)]
        return np.flatnonzero(likely) + int(part.start + row)

    bands = spans(len(upper) - 2 * row, max(_CACHED_SAMPLES, 8 * row))
    places = np.concatenate(parallel_map(along_rows_and_columns, bands))
    indices = np.column_stack(np.unravel_index(places, shape))
    places = places[((indices > 0) & (indices < np.array(shape) - 1)).all(axis=1)]
    for step in unit_cube(len(shape)) @ strides:
        own, other = upper[places] - lower[places], upper[places + step] - lower[places + step]
        places = places[own > other if step < 0 else own >= other]
    return np.column_stack(np.unravel_index(places, shape))


def neighbourhoods(values: Array, indices: Array) -> Array:
    """The 3 x 3 (x 3) samples around each of `indices`, in float64."""
    strides = np.array(values.strides) // values.itemsize
    around = values.reshape(-1)[(indices @ strides)[:, None] + unit_cube(values.ndim) @ strides]
    return np.asarray(around, np.float64).reshape(len(indices), *[3] * values.ndim)


def slopes_and_curvatures(around: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian at the middle of each neighbourhood, by central differences."""
    axes = around.ndim - 1
    units = np.eye(axes, dtype=int)

    def at(offset: Array) -> Array:
        return around[:, *(1 + offset)]

    gradient = np.column_stack([(at(unit) - at(-unit)) / 2 for unit in units])
    hessian = np.empty((len(around), axes, axes))
    for axis, unit in enumerate(units):
        hessian[:, axis, axis] = at(unit) + at(-unit) - 2 * at(0 * unit)
    for i, j in combinations(range(axes), 2):
        rising, falling = units[i] + units[j], units[i] - units[j]
        hessian[:, i, j] = hessian[:, j, i] = (at(rising) + at(-rising) - at(falling) - at(-falling)) / 4
    return gradient, hessian


def summits(around: Array) -> tuple[Array, Array]:
    """The offset and the height of the peak in each neighbourhood of a Laplacian, whose middle must be positive."""
    middle = around[:, *np.ones(around.ndim - 1, int)]
    shares = around / middle.reshape(-1, *[1] * (around.ndim - 1))
    gradient, hessian = slopes_and_curvatures(np.log(np.maximum(shares + _LIFT, 0.1)))
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = np.einsum("nij,ni->nj", directions, gradient)
    steps = np.clip(slopes / np.maximum(-curvatures, 1e-9), -_FURTHEST, _FURTHEST)
    rise = np.sum(slopes * steps + curvatures * steps**2 / 2, axis=1)
    return np.einsum("nij,nj->ni", directions, steps), middle * ((1 + _LIFT) * np.exp(np.minimum(rise, 1)) - _LIFT)
