"""Scale-normalised Gaussian derivatives for detection: sampled, and multiplied by sigma once per order.

Unlike central differences they do not bias the scale, so a spot of two pixels is measured as accurately as a large one.
They are always applied by direct convolution, so a pixel's result does not depend on how the image was cut into blocks.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from ..filters.derivatives import Orders, orders_along
from ..filters.engines.apply import apply_terms
from ..filters.extension import Extension
from ..filters.separable import IDENTITY, Taps, Term
from ..support.arrays import Array, float_type

LEVEL_RATIO = 2 ** (1 / 3)
"""The ratio of the sigmas of adjacent levels."""


def level_sigmas(lowest: float, highest: float) -> list[float]:
    """The sigmas of the levels, from `lowest` to within half a level of `highest`."""
    count = round(math.log(highest / lowest, LEVEL_RATIO)) + 1
    return [lowest * LEVEL_RATIO**number for number in range(count)]


def radius_of(sigma: float) -> int:
    return int(4 * sigma) + 1


def laplacian_orders(axes: int) -> list[Orders]:
    return [orders_along(axes, axis, axis) for axis in range(axes)]


def gaussian_terms(sigmas: Sequence[float], summands: Sequence[Orders], existing: float | Array = 0) -> list[Term]:
    """A sum of derivatives at `sigmas`, in samples, for an image already blurred by the sigmas `existing`."""
    remaining = np.sqrt(np.maximum(np.square(sigmas) - np.square(existing), 0)).tolist()
    return [tuple(map(_taps, remaining, orders, sigmas)) for orders in summands]


@lru_cache(maxsize=256)
def _taps(sigma: float, order: int, scale: float) -> Taps:
    """A derivative filter, exact on polynomials up to its order. At a small sigma it is the central difference."""
    if not sigma and not order:
        return IDENTITY
    offsets = np.arange(-radius_of(sigma), radius_of(sigma) + 1.0)
    weights = _gaussian(offsets**2, sigma**2)
    if order:
        weights *= offsets**order - np.average(offsets**order, weights=weights) * (order == 2)
    moment = np.sum(weights * (-offsets) ** order) / math.factorial(order)
    return Taps(weights / moment * scale**order)


def _gaussian(squares: Array, variance: float) -> Array:
    """A Gaussian at the squared offsets `squares`, adjusted by Newton's method so that its samples have `variance`."""
    rate = 1 / (2 * variance) if variance > 0.25 else math.log(2 / variance)
    for _ in range(4):
        weights = np.exp(-rate * squares)
        second, fourth = weights @ squares / weights.sum(), weights @ squares**2 / weights.sum()
        rate += math.log(second / variance) * second / (fourth - second**2)
    return np.asarray(np.exp(-rate * squares))


def filtered(values: Array, terms: Sequence[Term], extension: Extension, dtype: np.dtype | None = None) -> Array:
    """Convolve one channel, given without a channel axis, with the sum of `terms`."""
    real = np.result_type(float_type(values.dtype), values.dtype)
    return apply_terms(values[..., None], terms, extension, real, real if dtype is None else dtype)[..., 0]


def noise_gain(terms: Sequence[Term]) -> float:
    """The standard deviation of the kernel's response to white noise of deviation 1."""

    def overlap(first: Term, second: Term) -> float:
        pairs = zip(first, second, strict=True)
        return math.prod(float(a.weights @ b.weights) for a, b in pairs if isinstance(a, Taps) and isinstance(b, Taps))

    return math.sqrt(sum(overlap(*pair) for pair in product(terms, repeat=2)))
