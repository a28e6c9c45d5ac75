"""The loop of c/sharpening.c, with its NumPy twin."""

import numpy as np

from ..support.arrays import Array
from ..support.threads import spans
from .loops import dispatch

_CACHED_SAMPLES = 1 << 16


@dispatch
def add_detail(source: Array, blurred: Array, keep: float, amount: float, threshold: float, /) -> bool:
    """Replace the line `blurred` by `keep * source + amount * (source - blurred)`.

    A difference below `threshold` counts as none. Samples that are not finite in `source` stay as they are.
    """
    for part in spans(len(source), _CACHED_SAMPLES):
        values = source[part].astype(blurred.dtype)
        with np.errstate(invalid="ignore", over="ignore"):
            detail = values - blurred[part]
            detail[np.abs(detail) < threshold] = 0
            blurred[part] = np.where(np.isfinite(values), keep * values + amount * detail, values)
    return True
