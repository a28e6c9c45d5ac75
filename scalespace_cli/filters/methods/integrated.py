"""The Gaussian integrated over each pixel: `(erf((n + 1/2) / sqrt(2t)) - erf((n - 1/2) / sqrt(2t))) / 2`.

It is the exact blur of an image whose pixels are flat squares. Its variance tends to `t + 1/12`.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..separable import IDENTITY, Taps, Term, mirrored, trim_and_normalise


def kernel(variances: Sequence[float], tolerance: float) -> list[Term]:
    def along_axis(variance: float) -> Taps:
        borders = np.arange(int(8 * math.sqrt(variance)) + 3) - 0.5  # Past 8 sigma lies 1e-15.
        # erfc stays accurate in the tails, where erf rounds to 1.
        beyond = np.fromiter(map(math.erfc, borders / math.sqrt(2 * variance)), float)
        return Taps(trim_and_normalise(mirrored(-np.diff(beyond) / 2), tolerance))

    return [tuple(along_axis(variance) if variance else IDENTITY for variance in variances)]
