"""The sampled Gaussian `exp(-n^2 / 2t)` for `|n| <= floor(truncate * sigma) + 1`, normalised.

Below sigma 0.6 its variance falls short of t, and it does not form a semigroup.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..separable import IDENTITY, Taps, Term, mirrored, trim_and_normalise


def kernel(variances: Sequence[float], tolerance: float, truncate: float = 4) -> list[Term]:
    def along_axis(variance: float) -> Taps:
        offsets = np.arange(int(min(truncate, 8) * math.sqrt(variance)) + 2.0)  # Past 8 sigma lies 1e-15.
        return Taps(trim_and_normalise(mirrored(np.exp(-(offsets**2) / (2 * variance))), tolerance))

    return [tuple(along_axis(variance) if variance else IDENTITY for variance in variances)]
