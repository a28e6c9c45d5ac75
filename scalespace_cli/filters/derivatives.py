"""Derivatives of the blurred image, as kernels: central differences of a method's kernel, times sigma for each.

Differencing the kernel, in float64, leaves nothing small to be found by subtracting large pixels. So float32
is accurate enough for the image at any scale, and every border is exact without padding.
"""

from collections.abc import Sequence
from functools import lru_cache
from importlib import import_module

import numpy as np

from ..support.arrays import Array
from .gaussian import Gaussian
from .separable import IDENTITY, Decimation, Factor, Taps, Term, trim

Orders = tuple[int, ...]
"""How often to differentiate along each axis."""

HIGHEST_ORDER = 4
_STENCILS = ([1], [0.5, 0, -0.5], [1, -2, 1], [0.5, -1, 0, 1, -0.5], [1, -4, 6, -4, 1])
_TOLERANCES = {np.dtype(np.float32): 3e-6, np.dtype(np.float64): 2e-10}
_FINEST_TOLERANCE = 1e-14  # Below this a method's tails are its rounding errors.


def orders_along(axes: int, *chosen: int) -> Orders:
    """One derivative along each of the `chosen` axes, which may repeat."""
    return tuple(chosen.count(axis) for axis in range(axes))


@lru_cache(maxsize=64)
def derivative_kernel(gaussian: Gaussian, variance: float, summands: tuple[Orders, ...], real: np.dtype) -> list[Term]:
    """The kernel of a sum of derivatives, for an image that is filtered in precision `real`."""
    axes = len(summands[0])
    sigmas = np.sqrt(gaussian.at(variance).in_pixels(axes)).tolist()
    tolerance = _TOLERANCES[real] / (axes * len(summands))
    # A tail that is cut off leaves a step, which differences and their scale magnify.
    gain = max(2 * max(sigmas), 1) ** max(map(sum, summands))
    finer = max(tolerance / gain / 100, _FINEST_TOLERANCE)
    blur = [[_weights(factor, finer) for factor in term] for term in _design(gaussian, variance, axes, finer)]
    return [
        tuple(_differenced(*along_axis, tolerance / len(blur)) for along_axis in zip(term, orders, sigmas, strict=True))
        for orders in summands
        for term in blur
    ]


def second_differences(spacing: Sequence[float]) -> list[Term]:
    """The kernel of the Laplacian of the image itself."""
    return [
        tuple(Taps(np.array(_STENCILS[2]) / size**2) if other == axis else IDENTITY for other in range(len(spacing)))
        for axis, size in enumerate(spacing)
    ]


@lru_cache(maxsize=64)
def kernel_after_differences(gaussian: Gaussian, variance: float, axes: int) -> tuple[Sequence[Term], float]:
    """The blur that makes `second_differences` a level of the Laplacian in float32, and what to multiply that by."""
    gain = max(*gaussian.at(variance).in_pixels(axes), 1)
    tolerance = _TOLERANCES[np.dtype(np.float32)] / axes / gain
    terms = _design(gaussian, variance, axes, tolerance)
    if isinstance(first := terms[0][0], Taps) and isinstance(first.shortcut, Decimation):
        return terms, variance  # A shortcut is for kernels that sum to 1, but saves more than the multiplication costs.
    return [(Taps(_weights(first, tolerance) * variance), *others) for first, *others in terms], 1


def _design(gaussian: Gaussian, variance: float, axes: int, tolerance: float) -> Sequence[Term]:
    """The method's kernel, with longer tails than a blur needs."""
    method = import_module(f".methods.{gaussian.method.module}", __package__)
    return tuple(method.kernel(gaussian.at(variance).in_pixels(axes), tolerance, **dict(gaussian.options)))


def _weights(factor: Factor, tolerance: float) -> Array:
    if isinstance(factor, Taps):
        return factor.weights
    powers = np.exp(np.outer(np.arange(1, factor.reach(tolerance) + 1), factor.rates))
    return np.concatenate([(powers @ factor.anticausal).real[::-1], [factor.centre], (powers @ factor.causal).real])


def _differenced(weights: Array, order: int, sigma: float, tolerance: float) -> Taps:
    whole = np.convolve(weights, _STENCILS[order]) * sigma**order
    kept = trim(whole, tolerance)
    kept = (kept + (-1) ** order * kept[::-1]) / 2  # Equal taps share a multiplication.
    if order % 2 == 0 and kept.any():  # The sum must survive the cut, or brightness would leak into derivatives.
        kept += np.abs(kept) * ((0 if order else weights.sum()) - kept.sum()) / np.abs(kept).sum()
    return Taps(kept)
