"""Interpolate by cubic B-splines, convolve with the cubic B-spline dilated by `sqrt(3t)`, and sample.

The convolution of the two splines has a closed form, so any real scale costs the same and nothing is
upsampled. The kernel has small negative lobes at small scales.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from ..separable import IDENTITY, Taps, Term, mirrored, trim_and_normalise

_FOURTH_DIFFERENCE = {2: 1, 1: -4, 0: 6, -1: -4, -2: 1}
_PREFILTER = mirrored(math.sqrt(3) * (math.sqrt(3) - 2) ** np.arange(28))


def kernel(variances: Sequence[float], tolerance: float) -> list[Term]:
    def along_axis(variance: float) -> Taps:
        # Only the wider spline is differenced; with a narrow one, cancellation would lose every digit.
        narrow, wide = sorted((1, math.sqrt(3 * variance)))
        offsets = -np.arange(int(2 * (narrow + wide)) + 1)
        half = sum(sign * _smoothed_cube((offsets + knot * wide) / narrow) for knot, sign in _FOURTH_DIFFERENCE.items())
        weights = np.convolve(mirrored(np.asarray(half)), _PREFILTER)
        return Taps(trim_and_normalise(weights + weights[::-1], tolerance / 2 * min(variance, 1)))

    return [tuple(along_axis(variance) if variance else IDENTITY for variance in variances)]


def _smoothed_cube(x: Array) -> Array:
    """`max(x, 0)^3`, convolved with the cubic B-spline."""
    result = np.where(x > 0, x * x * x + x, 0)
    near = np.abs(x) < 2
    result[near] = sum(sign * np.maximum(x[near] + knot, 0) ** 7 for knot, sign in _FOURTH_DIFFERENCE.items()) / 840
    return result
