"""Local maxima of an array, and their subpixel positions and heights."""

from itertools import combinations, product

import numpy as np

from ..support.arrays import Array
from ..support.threads import parallel_map, spans

# For a Gaussian spot, `log(Laplacian / peak + 1/3)` is a parabola up to fourth order. So a parabola through three such
# samples locates the peak with almost no bias.
_LOG_OFFSET = 1 / 3
_CACHED_SAMPLES = 1 << 17
_MAX_OFFSET = 1.5  # In samples. The parabola is unreliable further out.


def unit_cube(axes: int) -> Array:
    """The offsets of a sample and all its neighbours, one in each row."""
    return np.array(list(product((-1, 0, 1), repeat=axes)))


def local_maxima(upper: Array, lower: Array, threshold: float) -> Array:
    """The indices, one per row, of the local maxima of `upper - lower` above `threshold`. Ties go to the first."""
    shape, row, strides = upper.shape, upper.shape[-1], np.array(upper.strides) // upper.itemsize
    upper, lower = upper.reshape(-1), lower.reshape(-1)

    def along_rows_and_columns(part: slice) -> Array:
        """Four neighbours are tested on whole bands, which leaves few samples to test against the rest."""
        with_margins = slice(part.start, part.stop + 2 * row)
        values = upper[with_margins] - lower[with_margins]
        inner = values[row:-row]
        likely = inner > threshold
        for step in (1, row):
            likely &= inner > values[row - step :][: len(inner)]
            likely &= inner >= values[row + step :][: len(inner)]
        return np.flatnonzero(likely) + int(part.start + row)

    bands = spans(len(upper) - 2 * row, max(_CACHED_SAMPLES, 8 * row))
    flat_indices = np.concatenate(parallel_map(along_rows_and_columns, bands))
    indices = np.column_stack(np.unravel_index(flat_indices, shape))
    flat_indices = flat_indices[((indices > 0) & (indices < np.array(shape) - 1)).all(axis=1)]
    own = upper[flat_indices] - lower[flat_indices]
    for step in set((unit_cube(len(shape)) @ strides).tolist()) - {-row, -1, 0, 1, row}:
        other = upper[flat_indices + step] - lower[flat_indices + step]
        higher = own > other if step < 0 else own >= other
        flat_indices, own = flat_indices[higher], own[higher]
    return np.column_stack(np.unravel_index(flat_indices, shape))


def neighbourhoods(values: Array, indices: Array) -> Array:
    """The 3 x 3 (x 3) samples around each of `indices`, in float64."""
    strides = np.array(values.strides) // values.itemsize
    around = values.reshape(-1)[(indices @ strides)[:, None] + unit_cube(values.ndim) @ strides]
    return np.asarray(around, np.float64).reshape(len(indices), *[3] * values.ndim)


def gradient_and_hessian(around: Array) -> tuple[Array, Array]:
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


def refine_peaks(around: Array) -> tuple[Array, Array]:
    """The offset and the height of the peak in each neighbourhood of a Laplacian, whose middle must be positive."""
    middle = around[:, *np.ones(around.ndim - 1, int)]
    relative = around / middle.reshape(-1, *[1] * (around.ndim - 1))
    gradient, hessian = gradient_and_hessian(np.log(np.maximum(relative + _LOG_OFFSET, 0.1)))
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = np.einsum("nij,ni->nj", directions, gradient)
    steps = np.clip(slopes / np.maximum(-curvatures, 1e-9), -_MAX_OFFSET, _MAX_OFFSET)
    rise = np.sum(slopes * steps + curvatures * steps**2 / 2, axis=1)
    return np.einsum("nij,nj->ni", directions, steps), middle * (
        (1 + _LOG_OFFSET) * np.exp(np.minimum(rise, 1)) - _LOG_OFFSET
    )
