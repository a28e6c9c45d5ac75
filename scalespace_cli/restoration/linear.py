"""The inverse and Wiener filters, and the filling in of unobserved pixels that lets them work on a photograph."""

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress
from .padded_grid import PaddedGrid

_SETTLED = 0.003  # The gain of a step, in noise variances for each unobserved point.


def wiener(frame: PaddedGrid, values: Array, regulariser: Array | float) -> Array:
    """`conj(H) G / (|H|^2 + K)`, and zero where that is 0 / 0."""
    denominator = frame.power + regulariser
    solvable = denominator > np.finfo(frame.real).eps ** 2 * 100
    return frame.filter(
        values, np.divide(frame.response.conj(), denominator, out=np.zeros_like(frame.response), where=solvable)
    )


def inverse(frame: PaddedGrid, values: Array, threshold: float) -> Array:
    """`G / H`, and zero where `|H|` is under the threshold."""
    return wiener(frame, values, np.where(frame.power < threshold**2, np.inf, 0).astype(frame.real))


def complete(
    frame: PaddedGrid, values: Array, observed: Array, regulariser: Array, noise: float, progress: Progress
) -> None:
    """Give the unobserved points, in place, their likeliest values; the Wiener filter then fits only the rest.

    With the scene eliminated, the cost of data y is `y' Q y`, where `Q = K / (|H|^2 + K)`. Conjugate
    gradients minimise that over the unobserved points, with the inverse of Q as the preconditioner.
    """
    free = np.flatnonzero(~observed)
    if not free.size:
        return
    cost = regulariser / (frame.power + regulariser)
    easing = 1 / (cost + 3e-3)
    grid = np.zeros_like(values)

    def among_free(vector: Array, gain: Array) -> Array:
        grid.put(free, vector)
        return frame.filter(grid, gain).take(free)

    def dot(first: Array, second: Array) -> float:
        return float(np.einsum("i,i", first, second, dtype=np.float64))

    solution, residual = values.take(free), -frame.filter(values, cost).take(free)
    direction, previous = np.zeros_like(residual), 1.0
    most = min(max(100_000_000 // values.size, 12), 150)  # The borders matter less in a large picture.
    for iteration in range(most):
        eased = among_free(residual, easing)
        size = dot(residual, eased)
        direction = eased + size / previous * direction
        change = among_free(direction, cost)
        curvature = dot(direction, change)
        if size <= 0 or curvature <= 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * change
        previous = size
        progress((iteration + 1) / most)
        if size * size / curvature < _SETTLED * noise**2 * free.size:
            break
    values.put(free, solution)
