"""The blur of `at_scale`. It has a file of its own so that other checks need not load the filters."""

import numpy as np

from ...filters.gaussian import Gaussian
from ...support.arrays import Array

_GAUSSIAN = Gaussian.of("crossed", "reflect")


def blurred(values: Array, sigma: float) -> Array:
    return _GAUSSIAN.at(sigma**2).apply(values) if sigma else values


def reach_of(sigma: float) -> int:
    return max(_GAUSSIAN.at(sigma**2).radii(2, np.dtype(np.float64)))
