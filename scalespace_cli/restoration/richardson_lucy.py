"""Richardson-Lucy: `f <- f * h'(g / h f)`, over the observed pixels only, from a flat start."""

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress
from .padded_grid import PaddedGrid

_MOST_ITERATIONS = 200


def richardson_lucy(
    frame: PaddedGrid, values: Array, observed: Array, noise: float, iterations: int | None, progress: Progress
) -> Array:
    """Without a number of `iterations` it stops once the residual is no larger than the noise."""
    data = np.maximum(values, 0) * observed
    brightness = float(data.sum(dtype=np.float64) / observed.sum())
    scene = np.full_like(values, brightness)
    if not brightness:
        return scene
    adjoint, tiny = frame.response.conj(), brightness * 100 * np.finfo(frame.real).eps
    coverage = frame.filter(observed.astype(frame.real), adjoint)
    # Points that hardly reach an observed pixel would take wild steps.
    pace = 1 / np.maximum(coverage, 0.05)
    for iteration in range(iterations or _MOST_ITERATIONS):
        blurred = frame.filter(scene, frame.response)
        if iterations is None and iteration and np.mean((blurred - values)[observed] ** 2) <= noise**2:
            break
        scene *= np.maximum(1 + pace * (frame.filter(data / np.maximum(blurred, tiny), adjoint) - coverage), 0)
        progress((iteration + 1) / (iterations or _MOST_ITERATIONS))
    return scene
