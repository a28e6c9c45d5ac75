"""Richardson-Lucy: `f <- f * h'(g / h f)`, over the observed pixels only, from a flat start."""

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress
from .padded_grid import PaddedGrid

_MAX_ITERATIONS = 200


def richardson_lucy(
    grid: PaddedGrid, values: Array, observed: Array, noise: float, iterations: int | None, progress: Progress
) -> Array:
    """Unless `iterations` is given, it stops when the residual falls to the noise level (the discrepancy principle)."""
    data = np.maximum(values, 0) * observed
    brightness = float(data.sum(dtype=np.float64) / observed.sum())
    latent = np.full_like(values, brightness)
    if not brightness:
        return latent
    adjoint, tiny = grid.response.conj(), brightness * 100 * np.finfo(grid.real).eps
    coverage = grid.filter(observed.astype(grid.real), adjoint)
    # The floor limits the step at points that barely affect any observed pixel.
    step_size = 1 / np.maximum(coverage, 0.05)
    for iteration in range(iterations or _MAX_ITERATIONS):
        blurred = grid.filter(latent, grid.response)
        if iterations is None and iteration and np.mean((blurred - values)[observed] ** 2) <= noise**2:
            break
        latent *= np.maximum(1 + step_size * (grid.filter(data / np.maximum(blurred, tiny), adjoint) - coverage), 0)
        progress((iteration + 1) / (iterations or _MAX_ITERATIONS))
    return latent
