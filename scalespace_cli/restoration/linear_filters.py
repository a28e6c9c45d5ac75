"""The inverse and Wiener filters, and the estimation of unobserved pixels that they need on non-periodic images."""

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress
from .padded_grid import PaddedGrid

_TOLERANCE = 0.003  # Stop when a step lowers the cost by less than this, in noise variances per unobserved pixel.


def wiener(grid: PaddedGrid, values: Array, regulariser: Array | float) -> Array:
    """`conj(H) G / (|H|^2 + K)`, and zero where that is 0 / 0."""
    denominator = grid.power + regulariser
    solvable = denominator > np.finfo(grid.real).eps ** 2 * 100
    return grid.filter(
        values, np.divide(grid.response.conj(), denominator, out=np.zeros_like(grid.response), where=solvable)
    )


def inverse(grid: PaddedGrid, values: Array, threshold: float) -> Array:
    """`G / H`, and zero where `|H|` is under the threshold."""
    return wiener(grid, values, np.where(grid.power < threshold**2, np.inf, 0).astype(grid.real))


def estimate_unobserved(
    grid: PaddedGrid, values: Array, observed: Array, regulariser: Array, noise: float, progress: Progress
) -> None:
    """Set the unobserved pixels to their most probable values, in place, so that the Wiener filter fits only the rest.

    With the latent image eliminated, the cost of data y is `y' Q y`, where `Q = K / (|H|^2 + K)`. Conjugate gradients
    minimise that over the unobserved pixels, preconditioned by an approximate inverse of Q.
    """
    free = np.flatnonzero(~observed)
    if not free.size:
        return
    cost = regulariser / (grid.power + regulariser)
    preconditioner = 1 / (cost + 3e-3)
    scratch = np.zeros_like(values)

    def filter_free(vector: Array, gain: Array) -> Array:
        scratch.put(free, vector)
        return grid.filter(scratch, gain).take(free)

    def dot(first: Array, second: Array) -> float:
        return float(np.einsum("i,i", first, second, dtype=np.float64))

    solution, residual = values.take(free), -grid.filter(values, cost).take(free)
    direction, previous = np.zeros_like(residual), 1.0
    max_iterations = min(max(100_000_000 // values.size, 12), 150)  # Borders matter less in a large image.
    for iteration in range(max_iterations):
        preconditioned = filter_free(residual, preconditioner)
        size = dot(residual, preconditioned)
        direction = preconditioned + size / previous * direction
        change = filter_free(direction, cost)
        curvature = dot(direction, change)
        if size <= 0 or curvature <= 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * change
        previous = size
        progress((iteration + 1) / max_iterations)
        if size * size / curvature < _TOLERANCE * noise**2 * free.size:
            break
    values.put(free, solution)
