"""The five-point Laplacian on a mask of any shape, solved by multigrid-preconditioned conjugate gradients.

The equations are those of a resistor network: an edge joins each pair of neighbours in the mask, and a cell has a
conductance to ground (its "leak") for each fixed neighbour. A coarser grid merges 2 x 2 cells into one and is again
such a network, so it still represents a fixed line or pixel that is far smaller than its cells.

The V-cycle is only a preconditioner, so float32 is enough for it. The solution and its residual are float64.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..native import multigrid as loops
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import Progress

# The resistance of an annulus from radius r to 2r, which is in series with the leak of a merged cell.
_RING_RESISTANCE = np.float32(math.log(2) / (2 * math.pi))
# A residual that stops falling at this fraction of the solution, or less, has reached float64's rounding error.
_ROUNDING = 1e-12
_MAX_ITERATIONS = 200  # The hardest masks known take about twenty.


@dataclass(frozen=True, eq=False)
class _Grid:
    """One level of the hierarchy; native/multigrid.py describes the arrays."""

    weights: Array
    occupied: Array

    @staticmethod
    def of(*planes: Array) -> "_Grid":
        weights = np.stack([_deinterleave(plane, np.float32) for plane in planes])
        pairs = (weights[0, 1:-1] > 0).reshape(-1, 4, weights.shape[3]).max(axis=1)
        return _Grid(weights, pairs.reshape(len(pairs), -1, loops.BLOCK).max(axis=2))

    def zeros(self, dtype: type = np.float32) -> Array:
        return np.zeros(self.weights.shape[1:], dtype)

    def run(self, loop: Callable[..., None], *arguments: Array | float) -> list[float]:
        """Returns the loop's two sums."""
        sums = np.zeros((2, self.weights.shape[3]))
        loop(self.weights, self.occupied, sums, *arguments)
        return list(sums.sum(axis=1).tolist())


class Multigrid:
    """The equations `neighbours * u - (the sum of u over the neighbours within the mask) = right_side`."""

    def __init__(self, mask: Array) -> None:
        east, south = np.zeros((2, *mask.shape), np.uint8)
        east[:, :-1], south[:-1] = mask[:, :-1] & mask[:, 1:], mask[:-1] & mask[1:]
        neighbours = np.full(mask.shape, 4, np.uint8)
        for border in (neighbours[0], neighbours[-1], neighbours[:, 0], neighbours[:, -1]):
            border -= 1
        neighbours *= mask
        leak = neighbours - _edge_totals(east, south)

        self.grids = [_Grid.of(neighbours)]
        while leak.size > 1:
            east, south, leak = _coarsen(east, south, leak)
            self.grids.append(_Grid.of(leak + _edge_totals(east, south), east, south))

    def solve(self, right_side: Array, tolerance: float, progress: Progress) -> tuple[Array, float]:
        """The solution, to a relative residual norm of `tolerance`, and its largest residual.

        `right_side` is zero outside the mask.
        """
        # Scale to about 1 so that float32 cannot overflow, and by a power of two so that no precision is lost.
        exponent = math.frexp(max(right_side.max(), -right_side.min()))[1]
        scaled = _deinterleave(right_side, np.float64)
        np.ldexp(scaled, -exponent, out=scaled)
        solution, residual = self._conjugate_gradients(scaled, tolerance, progress)
        largest = math.ldexp(max(residual.max(), -residual.min()), exponent)
        return _interleave(np.ldexp(solution, exponent, out=solution), right_side.shape), abs(largest)

    def _conjugate_gradients(self, right_side: Array, tolerance: float, progress: Progress) -> tuple[Array, Array]:
        finest = self.grids[0]
        residuals, corrections = [grid.zeros() for grid in self.grids], [grid.zeros() for grid in self.grids]
        solution, direction = finest.zeros(np.float64), finest.zeros()
        history: list[float] = []
        rho, alpha = math.inf, 0.0
        for _ in range(_MAX_ITERATIONS):
            squares = finest.run(loops.update_solution, solution, residuals[0], right_side, direction, alpha)
            residual_norm, solution_norm = map(math.sqrt, squares)
            history.append(residual_norm)
            stalled = residual_norm <= _ROUNDING * solution_norm and residual_norm >= min(
                history[:-1], default=math.inf
            )
            if stalled or residual_norm <= tolerance * history[0]:
                return solution, residuals[0]
            progress(math.log(min(history) / history[0], tolerance))
            previous, rho = rho, self._v_cycle(residuals, corrections)
            alpha = rho / finest.run(loops.update_direction, direction, corrections[0], rho / previous)[0]
        raise InputError(f"the solution did not settle in {_MAX_ITERATIONS} steps; try the mask in smaller parts")

    def _v_cycle(self, residuals: list[Array], corrections: list[Array]) -> float:
        """Compute the finest correction from the finest residual, and return their dot product."""
        below_coarsest = self.grids[-1].zeros()  # Relaxation solves a single cell exactly, so this stays zero.
        residuals, corrections = [*residuals, below_coarsest], [*corrections, below_coarsest.copy()]
        for level, grid in enumerate(self.grids):
            grid.run(loops.descend, residuals[level], corrections[level], residuals[level + 1])
        for level, grid in reversed(list(enumerate(self.grids))):
            product, _ = grid.run(loops.ascend, residuals[level], corrections[level], corrections[level + 1])
        return product


def _edge_totals(east: Array, south: Array) -> Array:
    """The total weight of each cell's edges."""
    total: Array = east + south
    total[:, 1:] += east[:, :-1]
    total[1:] += south[:-1]
    return total


def _coarsen(*planes: Array) -> tuple[Array, Array, Array]:
    """The edges and leaks of the next coarser grid."""
    east, south, leak = (np.pad(plane, [(0, size % 2) for size in plane.shape]) for plane in planes)
    leak = leak[::2] + leak[1::2]
    leak = (leak[:, ::2] + leak[:, 1::2]).astype(np.float32)
    half = np.float32(0.5)  # Two parallel edges become one of twice the length.
    return (
        (east[::2, 1::2] + east[1::2, 1::2]) * half,
        (south[1::2, ::2] + south[1::2, 1::2]) * half,
        leak / (1 + _RING_RESISTANCE * leak),
    )


def _deinterleave(plane: Array, dtype: type) -> Array:
    """Convert a plane to the layout of the loops."""
    rows, columns = plane.shape
    blocks = (columns + 1) // 2 // loops.BLOCK + 1
    cells: Array = np.zeros((rows + rows % 2 + 2, 2, blocks * loops.BLOCK), dtype)
    for odd in (0, 1):
        cells[1 : rows + 1, odd, : (columns + 1 - odd) // 2] = plane[:, odd::2]
    return cells


def _interleave(cells: Array, shape: tuple[int, ...]) -> Array:
    """The inverse of `_deinterleave`."""
    rows, columns = shape
    plane = np.empty(shape, cells.dtype)
    for odd in (0, 1):
        plane[:, odd::2] = cells[1 : rows + 1, odd, : (columns + 1 - odd) // 2]
    return plane
