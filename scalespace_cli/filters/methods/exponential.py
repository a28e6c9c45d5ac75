"""Deriche's second-order smoother `(1 + alpha |n|) exp(-alpha |n|)`, with alpha solved for the variance."""

import math
from collections.abc import Sequence

from ..separable import IDENTITY, Term
from .deriche import damped_sinusoids

# For so small a w, sin(wx) / w equals x to machine precision, so one complex section gives the double pole.
_TINY_FREQUENCY = 1e-10
_TERM = (1, 1 / _TINY_FREQUENCY, 1, _TINY_FREQUENCY)


def kernel(variances: Sequence[float], tolerance: float) -> list[Term]:
    return [tuple(damped_sinusoids([_TERM], 1 / _alpha(variance)) if variance else IDENTITY for variance in variances)]


def _variance(alpha: float) -> float:
    """The kernel's variance, from the closed forms of the sums of `n^k z^n` over n >= 1, for k from 0 to 3."""
    z, gap = math.exp(-alpha), -math.expm1(-alpha)
    mass = 1 + 2 * (z / gap + alpha * z / gap**2)
    return 2 * (z * (1 + z) / gap**3 + alpha * z * (1 + 4 * z + z * z) / gap**4) / mass


def _alpha(variance: float) -> float:
    low, high = 1e-9, 1e3
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _variance(middle) > variance else (low, middle)
    return low
