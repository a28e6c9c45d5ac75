"""The scale of a blur: as people give it, and in pixels along each axis."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.parsing import parse_within

Scale = float | Sequence[float] | Array
"""One number for all axes, or one for each."""

LARGEST_SIGMA = 1e6
_SMALLEST_VARIANCE = 1e-30  # Less changes no float64, and would only invite underflow.


def as_list(scale: Scale) -> list[float]:
    return [scale] if isinstance(scale, int | float) else np.ravel(scale).tolist()


def variances_from(variance: Scale | None, sigma: Scale | None) -> tuple[float, ...]:
    """Checked variances from exactly one of the two ways to give a scale."""
    if variance is not None and sigma is not None:
        raise InputError("a variance and a sigma were both given; give one (the variance is sigma squared)")
    if sigma is not None:
        sigmas = [parse_within(value, "sigma") for value in as_list(sigma)]
        if max(sigmas, default=0) > 1e150:  # Its square would overflow. The true limit depends on the spacing.
            raise InputError(
                f"a sigma of {max(sigmas):g} is wider than any image; use {LARGEST_SIGMA:,.0f} pixels or less"
            )
        return tuple(value**2 for value in sigmas)
    if variance is None:
        raise InputError("no scale was given; give a sigma (-s 2) or a variance (-t 4)")
    return tuple(parse_within(value, "the variance") for value in as_list(variance))


@lru_cache(maxsize=64)
def in_pixels(variances: tuple[float, ...], spacing: tuple[float, ...], axes: int) -> tuple[float, ...]:
    """The variance along each axis, in pixels squared."""
    pairs = zip(per_axis(variances, axes, "scale"), per_axis(spacing, axes, "spacing"), strict=True)
    scaled = [variance / distance / distance for variance, distance in pairs]
    if max(scaled) > LARGEST_SIGMA**2:
        sigma = f"{math.sqrt(max(scaled)):g}" if math.isfinite(max(scaled)) else "over 1e+150"
        raise InputError(f"a sigma of {sigma} pixels is wider than any image; use {LARGEST_SIGMA:,.0f} or less")
    return tuple(variance if variance >= _SMALLEST_VARIANCE else 0.0 for variance in scaled)


def per_axis(values: Sequence[float], axes: int, what: str) -> tuple[float, ...]:
    if len(values) not in (1, axes):
        raise InputError(f"the {what} has {len(values)} values for an image of {axes} axes; give 1 or {axes}")
    return tuple(values) * (axes // len(values))
