"""The loops of the multigrid in pde/multigrid.py, as NumPy twins of c/grid_loops.h with the same bits.

Values on a grid are stored as (rows + 2, 2, columns): an empty row above and below, and each row as its
even cells and then its odd ones. That puts the cells of each red-black colour side by side in memory. The last
cell of each half row is empty too.

Every loop starts with the same three arguments:

- `weights` holds the diagonal of the equations, which is zero at empty cells. On coarse grids the weights of
  the edges to the east and to the south follow it; on the finest, every edge weighs 1.
- `occupied` marks the blocks of two rows and BLOCK columns that are not wholly empty, so that C can skip the rest.
- `sums` is (2, columns). Dot products accumulate there by column, so their order is the same at any vector width.
"""

import numpy as np

from ..support.arrays import Array
from .loops import dispatch

BLOCK = 16
_RED, _BLACK = 0, 1


def _neighbours(values: Array, first_row: int, odd: int, step: int) -> tuple[Array, Array, Array, Array]:
    """West, east, north and south of the even or odd cells of every `step`-th row."""
    other_half = values[1 + first_row : -1 : step, 1 - odd]
    west, east = (other_half, np.roll(other_half, -1, axis=1)) if odd else (np.roll(other_half, 1, axis=1), other_half)
    return west, east, values[first_row:-2:step, odd], values[2 + first_row :: step, odd]


def _own(first_row: int, odd: int, step: int) -> tuple[slice, int]:
    return slice(1 + first_row, -1, step), odd


def _neighbour_sum(weights: Array, values: Array, first_row: int, odd: int, step: int) -> Array:
    """The weighted sum of the neighbours."""
    west, east, north, south = _neighbours(values, first_row, odd, step)
    if len(weights) > 1:
        own = _own(first_row, odd, step)
        west, east = _neighbours(weights[1], first_row, odd, step)[0] * west, weights[1][own] * east
        north, south = _neighbours(weights[2], first_row, odd, step)[2] * north, weights[2][own] * south
    return np.asarray((west + east) + (north + south))


def _relax(weights: Array, residual: Array, correction: Array, colour: int) -> None:
    for row in (0, 1):
        odd = (row + colour) % 2
        own = _own(row, odd, 2)
        total = residual[own] + _neighbour_sum(weights, correction, row, odd, 2)
        np.divide(total, weights[0][own], out=correction[own], where=weights[0][own] > 0)


def _add_columns(sums: Array, products: Array) -> None:
    sums += products.reshape(-1, len(sums)).sum(axis=0)


@dispatch
def descend(weights: Array, occupied: Array, sums: Array, residual: Array, correction: Array, coarse: Array, /) -> bool:
    """The downward step of a V-cycle: relax `correction` from zero, then restrict the residual to `coarse`.

    Relaxation is red-black Gauss-Seidel, and restriction sums each 2 x 2 cells.
    """
    correction[...] = 0
    for colour in (_RED, _BLACK, _RED, _BLACK):
        _relax(weights, residual, correction, colour)
    remaining = np.zeros_like(residual[_own(0, 0, 2)])
    for row in (0, 1):  # The black cells were relaxed last, so only the red ones have a residual.
        own = _own(row, row, 2)
        total = residual[own] + _neighbour_sum(weights, correction, row, row, 2)
        remaining += np.where(weights[0][own] > 0, total - weights[0][own] * correction[own], 0)
    coarse[1 : len(remaining) + 1, :, : remaining.shape[1] // 2] = remaining.reshape(len(remaining), -1, 2).swapaxes(
        1, 2
    )
    return True


@dispatch
def ascend(weights: Array, occupied: Array, sums: Array, residual: Array, correction: Array, coarse: Array, /) -> bool:
    """The upward step: add the `coarse` correction, relax in the opposite order, and sum `residual * correction`."""
    pairs, columns = len(occupied), correction.shape[2]
    interleaved = coarse[1 : pairs + 1, :, : columns // 2].swapaxes(1, 2).reshape(pairs, columns)
    for row in (0, 1):  # Red cells only, since relaxation overwrites the black ones next.
        own = _own(row, row, 2)
        correction[own] += np.where(weights[0][own] > 0, interleaved, 0)
    for colour in (_BLACK, _RED, _BLACK, _RED):
        _relax(weights, residual, correction, colour)
    _add_columns(sums[0], np.multiply(residual, correction, dtype=np.float64))
    return True


def _finest_neighbour_sum(weights: Array, values: Array) -> Array:
    return np.stack([_neighbour_sum(weights, values, 0, odd, 1) for odd in (0, 1)], axis=1)


@dispatch
def update_direction(
    weights: Array, occupied: Array, sums: Array, direction: Array, correction: Array, beta: float, /
) -> bool:
    """Set `direction = correction + beta * direction`, and sum `direction * (A @ direction)`, for the matrix A."""
    direction[...] = correction + np.float32(beta) * direction
    wide = direction.astype(np.float64)
    _add_columns(sums[0], wide[1:-1] * (weights[0, 1:-1] * wide[1:-1] - _finest_neighbour_sum(weights, wide)))
    return True


@dispatch
def update_solution(
    weights: Array,
    occupied: Array,
    sums: Array,
    solution: Array,
    residual: Array,
    right_side: Array,
    direction: Array,
    alpha: float,
    /,
) -> bool:
    """Add `alpha * direction` to `solution`, recompute `residual` in float64, and sum the squares of each."""
    solution += alpha * direction.astype(np.float64)
    diagonal, total = weights[0, 1:-1], right_side[1:-1] + _finest_neighbour_sum(weights, solution)
    residual[1:-1] = precise = np.where(diagonal > 0, total - diagonal * solution[1:-1], 0)
    _add_columns(sums[0], precise**2)
    _add_columns(sums[1], solution**2)
    return True
