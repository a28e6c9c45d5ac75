"""Missing pixels. NaN and infinity keep their place, and take no part in their neighbours' values."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..native.loops import NotFiniteError
from ..support.arrays import Array, cast
from ..support.errors import InputError
from .extension import Extension

Filter = Callable[[Array, Extension, np.dtype], Array]
"""From an image and its extension to a result of the given type; raises NotFiniteError."""

OVERFLOW = "its values are so large that their sums overflow; scale them down, or mark no-data as NaN"


def around_missing(
    average: Filter, image: Array, extension: Extension, dtype: np.dtype, gain: float = 1, *, expected: bool = False
) -> Array:
    """`average` over the known pixels only, with its weights scaled back to their sum, `gain`.

    Unless missing pixels are `expected`, the plain average is tried first.
    """
    if not expected:
        with suppress(NotFiniteError):
            return average(image, extension, dtype)
    known = np.isfinite(image)
    if known.all() and not expected:
        raise InputError(OVERFLOW)
    # In float64, because a lone pixel among missing ones divides by a tiny weight.
    precise = np.dtype(np.float64)
    if known.all():
        return cast(average(image.astype(precise), extension, precise), dtype)
    total = average(np.where(known, image, 0).astype(precise), extension.with_fill_for(image), precise)
    weight = average(known.astype(precise), extension._replace(fill=(1.0,)), precise)
    result = image.astype(precise)
    np.divide(total * gain, weight, out=result, where=known & (weight > 1e-12 * gain))
    return cast(result, dtype)


def fill_reach(widths: Sequence[int]) -> list[int]:
    """How far a pixel can matter to a filter of that reach, if the image is `filled` first.

    A missing pixel within reach of a known one takes its value from no further away than that one is.
    """
    return [width + math.ceil(math.hypot(*widths)) for width in widths]


def filled(image: Array, *, periodic_axes: Sequence[int] = ()) -> Array:
    """`image` with each missing sample taken from the nearest known one, for filters that are no averages.

    Along the `periodic_axes`, that one may lie beyond the edge.
    """
    if image.dtype.kind != "f" or np.isfinite(image).all():
        return image
    from scipy.ndimage import distance_transform_edt

    result = np.zeros_like(image)
    for source, target in zip(np.moveaxis(image, -1, 0), np.moveaxis(result, -1, 0), strict=True):
        if np.isfinite(source).any():
            farthest = math.ceil(distance_transform_edt(~np.isfinite(source)).max()) if periodic_axes else 0
            margins = [min(farthest, length // 2) * (axis in periodic_axes) for axis, length in enumerate(source.shape)]
            padded = np.pad(source, [(margin, margin) for margin in margins], "wrap")
            nearest = distance_transform_edt(~np.isfinite(padded), return_distances=False, return_indices=True)
            inner = [slice(margin, margin + length) for margin, length in zip(margins, source.shape, strict=True)]
            target[...] = padded[tuple(nearest[:, *inner])]
    return result


def keep_missing(result: Array, image: Array) -> Array:
    """Put the missing samples of `image` back into a float `result` of its shape."""
    if image.dtype.kind == "f":
        np.copyto(result, image, where=~np.isfinite(image))
    return result
