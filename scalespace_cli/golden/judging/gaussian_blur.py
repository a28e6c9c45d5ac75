"""The Gaussian blur of `--at-scale`. It is a separate module so that other checks need not import the filters."""

import numpy as np

from ...filters.smoother import Smoother
from ...support.arrays import Array

_SMOOTHER = Smoother.of("crossed", "reflect")


def blurred(values: Array, sigma: float) -> Array:
    return _SMOOTHER.apply(values, [sigma**2]) if sigma else values


def reach_of(sigma: float) -> int:
    return max(_SMOOTHER.reach([sigma**2], 2, np.dtype(np.float64)))
