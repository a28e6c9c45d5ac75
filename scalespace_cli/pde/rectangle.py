"""The fast solver for the five-point Laplacian on a whole rectangle, with unit spacing, in float64."""

import numpy as np
from scipy import fft

from ..native import loops
from ..support.arrays import Array
from ..support.threads import parallel_map, spans, thread_count


def laplacian(values: Array) -> Array:
    """The five-point Laplacian at the interior points."""
    return np.asarray(
        values[:-2, 1:-1] + values[2:, 1:-1] + values[1:-1, :-2] + values[1:-1, 2:] - 4 * values[1:-1, 1:-1]
    )


def solve_dirichlet(grid: Array) -> None:
    """In place: `grid` holds the boundary values in its outer ring, and inside it the source.

    A sine transform along one axis leaves a tridiagonal system along the other for each frequency, which
    is much cheaper than a second pair of transforms. The axis with the faster length is transformed.
    """
    inside = grid[1:-1, 1:-1]
    inside[0] -= grid[0, 1:-1]
    inside[-1] -= grid[-1, 1:-1]
    inside[:, 0] -= grid[1:-1, 0]
    inside[:, -1] -= grid[1:-1, -1]
    rows, columns = inside.shape
    lines = inside.T if 1.3 * _transform_cost(rows) < _transform_cost(columns) else inside
    count = lines.shape[1]
    diagonal = 2 + _eigenvalues(np.arange(1, count + 1) / (count + 1))
    # SciPy transforms in place when it may, and NumPy then skips the assignment.
    lines[...] = fft.dst(lines, 1, overwrite_x=True, workers=thread_count())
    parts = spans(count, -(-count // thread_count()))
    parallel_map(lambda part: loops.solve_tridiagonal(lines[:, part], diagonal[part]), parts)
    lines[...] = fft.idst(lines, 1, overwrite_x=True, workers=thread_count())


def _eigenvalues(fractions: Array) -> Array:
    """The eigenvalues of the negative second difference, at these fractions of the Nyquist frequency."""
    return np.asarray(4 * np.sin(np.pi / 2 * fractions) ** 2)


def _transform_cost(points: int) -> float:
    """The approximate cost per point: the sum of the length's prime factors, capped where Bluestein's method wins."""
    remaining, total = 2 * (points + 1), 0
    for factor in range(2, 150):
        while remaining % factor == 0:
            remaining, total = remaining // factor, total + factor
    return min(total + (remaining if remaining > 1 else 0), 150) + 25


def solve_neumann_or_periodic(source: Array, periodic: bool) -> Array:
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
