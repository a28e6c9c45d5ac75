"""Deriche's recursive Gaussian: a sum of `exp(-b x) (p cos wx + q sin wx)`, `x = |n| / sigma`, normalised.

Each term is one complex first-order section. The usual direct form loses the mean at a large sigma.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..separable import IDENTITY, Recursion, Term

TERMS = {
    2: [(0.9629, 1.942, 1.260, 0.8448)],
    3: [(1.898, 0, 1.556, 0), (-0.8929, 1.021, 1.512, 1.475)],
    4: [(1.680, 3.735, 1.783, 0.6318), (-0.6803, -0.2598, 1.723, 1.997)],
}
"""(p, q, b, w) for each order."""


def kernel(variances: Sequence[float], tolerance: float, order: int = 4) -> list[Term]:
    return [
        tuple(damped_sinusoids(TERMS[order], math.sqrt(variance)) if variance else IDENTITY for variance in variances)
    ]


def damped_sinusoids(terms: Sequence[tuple[float, float, float, float]], scale: float) -> Recursion:
    p, q, b, w = np.array(terms).T
    rates, gains = (-b + 1j * w) / scale, p - 1j * q
    total = Recursion(rates, gains, gains, p.sum()).total
    return Recursion(rates, gains / total, gains / total, p.sum() / total)
