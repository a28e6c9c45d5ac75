"""Deriche's second-order smoother `(1 + alpha |n|) exp(-alpha |n|)`, with alpha solved for the variance."""

import math
from collections.abc import Sequence

from ..separable import IDENTITY, Term
from .deriche import damped_waves

# sin(wx) / w is x to the last digit for so small a w, which makes the double pole one complex section.
_SLOW = 1e-10
_TERM = (1, 1 / _SLOW, 1, _SLOW)


def kernel(variances: Sequence[float], tolerance: float) -> list[Term]:
    return [tuple(damped_waves([_TERM], 1 / _alpha(variance)) if variance else IDENTITY for variance in variances)]


def _variance(alpha: float) -> float:
    """From the sums of `n^k z^n` over n >= 1, for k from 0 to 3."""
    z, gap = math.exp(-alpha), -math.expm1(-alpha)
    mass = 1 + 2 * (z / gap + alpha * z / gap**2)
    return 2 * (z * (1 + z) / gap**3 + alpha * z * (1 + 4 * z + z * z) / gap**4) / mass


def _alpha(variance: float) -> float:
    low, high = 1e-9, 1e3
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _variance(middle) > variance else (low, middle)
    return low
