"""Missing pixels. NaN and infinity keep their place, and take no part in their neighbours' values."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array, cast
from ..native.loops import NotFiniteError
from .extension import Extension

Filter = Callable[[Array, Extension, np.dtype], Array]
"""From an image and its extension to a result of the given type; raises NotFiniteError."""


def around_missing(average: Filter, image: Array, extension: Extension, dtype: np.dtype) -> Array:
    """`average` over the known pixels only, with its weights renormalised (normalised convolution)."""
    try:
        return average(image, extension, dtype)
    except NotFiniteError:
        pass
    known = np.isfinite(image)
    # In float64, because a lone pixel among missing ones divides by a tiny weight.
    precise = np.dtype(np.float64)
    total = average(np.where(known, image, 0).astype(precise), extension.settle(image), precise)
    weight = average(known.astype(precise), replace(extension, level=(1.0,)), precise)
    result = image.astype(precise)
    np.divide(total, weight, out=result, where=known & (weight > 1e-12))
    return cast(result, dtype)
