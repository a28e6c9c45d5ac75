"""A blur whose sigma varies over the image: each pixel is that pixel of the whole image's blur at its own sigma.

A pixel's value is a smooth function of the logarithm of the variance. So a few dozen blurs at Chebyshev points give
it at every sigma, by the barycentric formula, as accurately as a blur itself, and no band can show.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, cast, float_type, white_of
from ..support.errors import InputError
from ..support.phrasing import size_in_words
from ..support.regions import Box, parse_region
from ..support.threads import parallel_map, spans
from .gaussian import Gaussian
from .missing import keep_missing

_VARIANCE_OFFSET = 0.5  # Added before the logarithm is taken. Below it, a blur is nearly linear in its variance.
_TOLERANCES = {np.dtype(np.float32): 2e-6, np.dtype(np.float64): 2e-10}
_CACHED_SAMPLES = 1 << 17
_NEAREST = 1e-13  # To a node, whose level then outweighs the others. Weights are scaled by it, so that none exceeds 1.


@dataclass(frozen=True, eq=False)
class Extent:
    """Where an image is to be blurred, and how much. With both boxes and a mask, the mask counts within the boxes."""

    boxes: Sequence[Box] | None
    mask: Array | None
    """From 0 to 1."""

    @staticmethod
    def of(region: ArrayLike | None, mask: ArrayLike | None) -> "Extent":
        return Extent(
            None if region is None else _boxes(region), None if mask is None else mask_shares(np.asarray(mask))
        )

    def degrees(self, whole: Sequence[int], part: Sequence[Array] | None = None) -> Array:
        """Each pixel's share of sigma, for an image of shape `whole`, or for those positions along each of its axes."""
        positions = [np.arange(length) for length in whole] if part is None else part
        degrees = np.ones((), np.float32)
        if self.mask is not None:
            if not self.mask.ndim or self.mask.shape != tuple(whole[-self.mask.ndim :]):
                mask, image = size_in_words(self.mask.shape), size_in_words(whole)
                raise InputError(f"the mask is {mask}, but the image is {image}; give a mask of its size")
            degrees = self.mask if part is None else self.mask[np.ix_(*part[-self.mask.ndim :])]
        if self.boxes is not None:
            degrees = degrees * self._inside(whole, positions)
        return np.broadcast_to(degrees, [len(along_axis) for along_axis in positions])

    def _inside(self, whole: Sequence[int], positions: Sequence[Array]) -> Array:
        if len(whole) < 2:
            raise InputError("a region is a part of a picture, but this is a signal; give a mask")
        rows, columns = positions[-2:]
        inside = np.zeros((len(rows), len(columns)), bool)
        for left, top, width, height in self.boxes or ():
            if not (-width < left < whole[-1] and -height < top < whole[-2]):
                raise InputError(
                    f"the region {left},{top},{width},{height} lies outside the image ({whole[-1]}x{whole[-2]}); "
                    "give it as X,Y,W,H from the top left corner"
                )
            inside[np.ix_((top <= rows) & (rows < top + height), (left <= columns) & (columns < left + width))] = True
        return inside


def _boxes(regions: ArrayLike) -> list[Box]:
    """From one region, or a list of them."""
    given = np.array(regions, object, ndmin=1).tolist()
    several = all(isinstance(each, Sequence | np.ndarray) and not _is_number(each) for each in given)
    return [parse_region(region) for region in (given if several else [given])]


def _is_number(value: object) -> bool:
    return isinstance(value, str) and not any(mark in value for mark in ",xX")


def mask_shares(mask: Array) -> Array:
    """From 0 for black to 1 for white."""
    if mask.dtype.kind not in "buif" or not mask.size:
        raise InputError(f"a mask is an array of numbers, not one of {mask.dtype} with shape {mask.shape}")
    white = 1 if mask.max() == 1 else white_of(mask, mask.dtype)  # Whole numbers that stop at 1 mean no and yes.
    if not 0 <= mask.min() <= mask.max() <= white:
        raise InputError(f"the mask runs from {mask.min():g} to {mask.max():g}; scale it to lie from 0 to {white:g}")
    return np.asarray(np.divide(mask, white, dtype=float_type(mask.dtype)))


def blur_by_degrees(gaussian: Gaussian, image: Array, degrees: Array, dtype: np.dtype | None = None) -> Array:
    """With each pixel's sigma multiplied by its degree. Where that is 0 the pixel is copied."""
    dtype = float_type(image.dtype) if dtype is None else dtype
    real, axes = np.result_type(float_type(image.dtype), dtype), image.ndim - 1
    extension = gaussian.smoother.extension.settle(image)
    reach, result = gaussian.reach(axes, real), cast(image.copy(), dtype)
    if not degrees.any() or not gaussian.widest(axes):
        return result

    # Only the box around the blurred pixels is filtered, with a margin.
    used = [np.flatnonzero(degrees.any(tuple(set(range(axes)) - {axis}))) for axis in range(axes)]
    box = tuple(slice(int(positions[0]), int(positions[-1]) + 1) for positions in used)
    source, crop = image, []
    for axis, part in enumerate(box):
        reads, within = extension.surroundings(part, reach[axis], image.shape[axis])
        source = source[(*[slice(None)] * axis, reads)]
        crop.append(within)
    source, gaussian, degrees = np.ascontiguousarray(source), gaussian.under(extension), degrees[box]

    highest = float(degrees.max())
    if ((degrees == 0) | (degrees == highest)).all():
        blurred = gaussian.narrowed(highest**2).apply(source, dtype)[tuple(crop)]
    else:
        blurred = cast(_interpolated(gaussian, source, tuple(crop), degrees, real), dtype)
    np.copyto(result[box], blurred, where=degrees[..., None] > 0)
    return result


def _interpolated(gaussian: Gaussian, source: Array, crop: tuple[slice, ...], degrees: Array, real: np.dtype) -> Array:
    stretch = gaussian.widest(degrees.ndim) / _VARIANCE_OFFSET
    places = np.log1p(np.square(degrees, dtype=real) * stretch)
    span = float(places.max()) or 1.0
    places /= span
    total, weights = np.zeros(source[crop].shape, real), np.zeros_like(places)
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

    for node, sign in _nodes(span, _TOLERANCES[real]):
        add(gaussian.narrowed(math.expm1(node * span) / stretch).apply(source, real)[crop], node, sign)
    total /= weights[..., None]
    return keep_missing(total, source[crop])


def _nodes(span: float, tolerance: float) -> Iterator[tuple[float, float]]:
    """Chebyshev points from 0 to 1, with their barycentric weights.

    `exp(-w exp(u))` is bounded for `|Im u| < pi / 2`, which gives the factor by which each point divides the error.
    """
    degree = max(math.ceil(-math.log(tolerance) / math.asinh(math.pi / span)), 2)
    for k in range(degree + 1):
        yield (1 - math.cos(math.pi * k / degree)) / 2, (-1) ** k * (0.5 if k in (0, degree) else 1)
