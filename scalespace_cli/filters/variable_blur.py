"""A blur whose sigma varies over the image: each pixel is that pixel of the whole image's blur at its own sigma.

A pixel's value is a smooth function of the logarithm of the variance. So a few dozen blurs at Chebyshev points give
it at every sigma, by the barycentric formula, as accurately as a blur itself, and no band can show.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..support.arrays import Array, cast, float_type
from ..support.threads import parallel_map, spans
from .gaussian import Gaussian
from .missing import keep_missing
from .strength_map import Grading, Strengths

_VARIANCE_OFFSET = 0.5  # Added before the logarithm is taken. Below it, a blur is nearly linear in its variance.
_TOLERANCES = {np.dtype(np.float32): 2e-6, np.dtype(np.float64): 2e-10}
_CACHED_SAMPLES = 1 << 17
_NEAREST = 1e-13  # To a node, whose level then outweighs the others. Weights are scaled by it, so that none exceeds 1.


def variable_blur(
    gaussian: Gaussian, image: Array, strengths: Strengths, dtype: np.dtype | None = None, **window: Any
) -> Array:
    """With each pixel's sigma multiplied by its strength. Where that is 0 the pixel is copied.

    `window` holds the keywords by which `Gaussian.apply` is told about a window.
    """
    (values, grading), dtype = strengths, float_type(image.dtype) if dtype is None else dtype
    if not values.any() or not gaussian.widest(image.ndim - 1):
        return cast(image.copy(), dtype)
    gaussian = gaussian.with_extension(gaussian.extension.with_fill_for(image))
    if grading.two_valued:
        result = gaussian.narrowed(grading.strongest**2).apply(image, dtype, **window)
    else:
        real = np.result_type(float_type(image.dtype), dtype)
        result = cast(_interpolated(gaussian, np.ascontiguousarray(image), values, grading, real, window), dtype)
    np.copyto(result, cast(image, dtype), where=values[..., None] == 0)
    return result


def halo_widths(gaussian: Gaussian, grading: Grading | None, shape: tuple[int, ...], real: np.dtype) -> list[int]:
    """What `variable_blur` reads around a window: the most that any of its blurs does."""
    if grading is None:
        return gaussian.halo_widths(shape, real)
    strongest = gaussian.narrowed(grading.strongest**2)
    blurs = (
        [strongest] if grading.two_valued else [blur for blur, _, _ in _nodes(gaussian, grading, len(shape) - 1, real)]
    )
    return [max(widths) for widths in zip(*(blur.halo_widths(shape, real) for blur in blurs), strict=True)]


def _interpolated(
    gaussian: Gaussian, image: Array, strengths: Array, grading: Grading, real: np.dtype, window: dict[str, Any]
) -> Array:
    stretch, span = _logarithmic_scale(gaussian, grading, strengths.ndim, real)
    places = np.log1p(np.square(strengths, dtype=real) * stretch)
    places /= span
    total, weights = np.zeros(image.shape, real), np.zeros_like(places)
    bands = spans(len(total), _CACHED_SAMPLES * len(total) // total.size)

    def add(level: Array, node: float, sign: float) -> None:
        def add_band(band: slice) -> None:
            weight = places[band] - node
            weight[np.abs(weight) < _NEAREST] = _NEAREST
            np.divide(sign * _NEAREST, weight, out=weight)
            weights[band] += weight
            with np.errstate(invalid="ignore"):  # Infinite pixels are put back below.
                for channel in range(total.shape[-1]):  # NumPy is slow along a short last axis.
                    total[band, ..., channel] += weight * level[band, ..., channel]

        parallel_map(add_band, bands)

    for blur, node, sign in _nodes(gaussian, grading, strengths.ndim, real):
        add(blur.apply(image, real, **window), node, sign)
    total /= weights[..., None]
    return keep_missing(total, image)


def _logarithmic_scale(gaussian: Gaussian, grading: Grading, axes: int, real: np.dtype) -> tuple[float, float]:
    """The `stretch` and `span` for which `log(1 + stretch * strength**2) / span` runs from 0 to 1."""
    stretch = gaussian.widest(axes) / _VARIANCE_OFFSET or 1.0
    return stretch, float(np.log1p(np.square([grading.strongest], dtype=real) * stretch)[0]) or 1.0


def _nodes(gaussian: Gaussian, grading: Grading, axes: int, real: np.dtype) -> Iterator[tuple[Gaussian, float, float]]:
    """The blur at each Chebyshev point from 0 to 1, that point, and its barycentric weight.

    `exp(-w exp(u))` is bounded for `|Im u| < pi / 2`, which gives the factor by which each point divides the error.
    """
    stretch, span = _logarithmic_scale(gaussian, grading, axes, real)
    degree = max(math.ceil(-math.log(_TOLERANCES[real]) / math.asinh(math.pi / span)), 2)
    for k in range(degree + 1):
        node = (1 - math.cos(math.pi * k / degree)) / 2
        yield gaussian.narrowed(math.expm1(node * span) / stretch), node, (-1) ** k * (0.5 if k in (0, degree) else 1)
