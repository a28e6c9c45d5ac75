"""The Gaussian blur of `--at-scale`. It is a separate module so that other checks need not import the filters."""

import numpy as np

from ...filters.gaussian import Gaussian
from ...support.arrays import Array

_GAUSSIAN = Gaussian.of("crossed", "reflect")


def blurred(values: Array, sigma: float) -> Array:
    return _GAUSSIAN.at(sigma**2).apply(values) if sigma else values


def reach_of(sigma: float) -> int:
    return max(_GAUSSIAN.at(sigma**2).radii(2, np.dtype(np.float64)))
