"""The fast solver for the five-point Laplacian on a whole rectangle, with unit spacing, in float64."""

import numpy as np
from scipy import fft

from ..arrays import Array
from ..threads import thread_count


def laplacian(values: Array) -> Array:
    """Of the interior."""
    return np.asarray(
        values[:-2, 1:-1] + values[2:, 1:-1] + values[1:-1, :-2] + values[1:-1, 2:] - 4 * values[1:-1, 1:-1]
    )


def solve_dirichlet(grid: Array) -> None:
    """In place: `grid` holds the boundary values in its outer ring, and inside it the source.

    A sine transform along one axis leaves a tridiagonal system along the other for each frequency, which
    is much cheaper than a second pair of transforms. The axis with the friendlier length is transformed.
    """
    inside = grid[1:-1, 1:-1]
    inside[0] -= grid[0, 1:-1]
    inside[-1] -= grid[-1, 1:-1]
    inside[:, 0] -= grid[1:-1, 0]
    inside[:, -1] -= grid[1:-1, -1]
    rows, columns = inside.shape
    turned = _transform_cost(rows) * 1.5 < _transform_cost(columns) or rows > 64 * columns
    lines = np.ascontiguousarray(inside.T) if turned else inside

    lines = fft.dst(lines, 1, overwrite_x=True, workers=thread_count())
    _solve_tridiagonal(lines, 2 + _eigenvalues(np.arange(1, lines.shape[1] + 1) / (lines.shape[1] + 1)))
    lines = fft.idst(lines, 1, overwrite_x=True, workers=thread_count())
    if not np.may_share_memory(lines, grid):
        inside[...] = lines.T if turned else lines


def _eigenvalues(fractions: Array) -> Array:
    """Of minus the second difference, at these fractions of the highest frequency."""
    return np.asarray(4 * np.sin(np.pi / 2 * fractions) ** 2)


def _transform_cost(points: int) -> float:
    """Roughly, for each point: the sum of the prime factors of the length, until Bluestein's method is cheaper."""
    remaining, total = 2 * (points + 1), 0
    for factor in range(2, 150):
        while remaining % factor == 0:
            remaining, total = remaining // factor, total + factor
    return min(total + (remaining if remaining > 1 else 0), 150) + 25


def _solve_tridiagonal(lines: Array, diagonal: Array) -> None:
    """`u[i-1] - diagonal * u[i] + u[i+1] = lines[i]`, in place, for all columns at once (Thomas's algorithm)."""
    pivots = np.empty(lines.shape)
    pivot, row, scratch = np.zeros(lines.shape[1]), np.zeros(lines.shape[1]), np.empty(lines.shape[1])
    for next_pivot, next_row in zip(pivots, lines, strict=True):
        pivot = np.reciprocal(np.subtract(diagonal, pivot, out=scratch), out=next_pivot)
        row = np.multiply(np.subtract(row, next_row, out=scratch), pivot, out=next_row)
    for pivot, previous_row in zip(pivots[-2::-1], lines[-2::-1], strict=True):
        row = np.add(previous_row, np.multiply(pivot, row, out=scratch), out=previous_row)


def solve_free(source: Array, periodic: bool) -> Array:
    """The solution of zero mean for Neumann or periodic borders; the source's own mean is left out."""
    rows, columns = source.shape
    with fft.set_workers(thread_count()):
        spectrum = fft.rfft2(source) if periodic else fft.dctn(source)
        down, across = (
            np.arange(count) / size * (1 + periodic) for count, size in zip(spectrum.shape, source.shape, strict=True)
        )
        eigenvalues = -_eigenvalues(down)[:, None] - _eigenvalues(across)
        eigenvalues[0, 0], spectrum[0, 0] = 1, 0
        spectrum /= eigenvalues
        return np.asarray(fft.irfft2(spectrum, (rows, columns)) if periodic else fft.idctn(spectrum))
