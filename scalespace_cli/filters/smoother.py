"""A blur's checked settings, and the way from them to a kernel and its result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import import_module

import numpy as np

from ..support.arrays import Array, cast, float_type
from ..support.errors import InputError
from ..support.parsing import parse_positive, parse_within
from .engines.apply import apply_terms
from .extension import Extension, parse_extension
from .methods import Method, check_options, find_method
from .missing import around_missing
from .separable import Taps, Term

Scale = float | Sequence[float] | Array
"""One number for all axes, or one for each."""

LARGEST_SIGMA = 1e6
_SMALLEST_VARIANCE = 1e-30  # Less changes no float64, and would only invite underflow.
# The share of a kernel's mass that may be left out, which leaves room for rounding within 1e-5 and 1e-9.
_TOLERANCES = {np.dtype(np.float32): 5e-6, np.dtype(np.float64): 1e-10}


def _each(scale: Scale) -> list[float]:
    return [scale] if isinstance(scale, int | float) else np.ravel(scale).tolist()


def variances_from(variance: Scale | None, sigma: Scale | None) -> tuple[float, ...]:
    """Checked variances from exactly one of the two ways to give a scale."""
    if variance is not None and sigma is not None:
        raise InputError("a variance and a sigma were both given; give one (the variance is sigma squared)")
    if sigma is not None:
        return tuple(parse_within(value, "sigma", 0, 1e150) ** 2 for value in _each(sigma))
    if variance is None:
        raise InputError("no scale was given; give a sigma (-s 2) or a variance (-t 4)")
    return tuple(parse_within(value, "the variance") for value in _each(variance))


@dataclass(frozen=True)
class Smoother:
    """Everything about a blur but its scale, checked."""

    method: Method
    options: tuple[tuple[str, float], ...]
    extension: Extension
    spacing: tuple[float, ...] = (1.0,)

    @staticmethod
    def of(method: str, extension: str, spacing: Scale | None = None, **options: float | None) -> "Smoother":
        distances = tuple(_each(1 if spacing is None else spacing))
        try:
            return _smoother(method, extension, distances, **options)
        except TypeError:  # An argument cannot be hashed; it is still to be checked.
            return _smoother.__wrapped__(method, extension, distances, **options)

    def under(self, extension: Extension) -> "Smoother":
        return replace(self, extension=extension)

    def in_pixels(self, variances: Sequence[float], axes: int) -> tuple[float, ...]:
        """The variance along each axis, in pixels squared."""
        return _in_pixels(tuple(variances), self.spacing, axes)

    def check(self, variances: Sequence[float], volume: bool) -> None:
        """Refuse now what would fail on every image of a batch."""
        axes = 3 if volume else 2
        self.in_pixels(variances, axes)
        if self.options:
            _design(self.method.module, (1.0,) * axes, 1e-3, self.options)

    def kernel(self, variances: Sequence[float], axes: int, real: np.dtype) -> Sequence[Term]:
        scaled = self.in_pixels(variances, axes)
        design = _design if max(scaled) < 1e8 else _design.__wrapped__  # Vast kernels are not worth keeping.
        return design(self.method.module, scaled, _TOLERANCES[real] / axes, self.options)

    def reach(self, variances: Sequence[float], axes: int, real: np.dtype) -> list[int]:
        """How far a pixel can matter, along each axis."""
        return [
            max(factor.radius if isinstance(factor, Taps) else factor.reach(_TOLERANCES[real]) for factor in factors)
            for factors in zip(*self.kernel(variances, axes, real), strict=True)
        ]

    def apply(
        self, image: Array, variances: Sequence[float], dtype: np.dtype | None = None, out: Array | None = None
    ) -> Array:
        """Blur an image in the package's layout, rounding once if `dtype` is an integer.

        The result is a new array, or else `out` where that saves a copy.
        """
        axes = image.ndim - 1
        dtype = float_type(image.dtype) if dtype is None else dtype
        if not any(self.in_pixels(variances, axes)):
            if out is None:
                return cast(image.copy(), dtype)
            out[...] = image
            return out

        def average(values: Array, extension: Extension, dtype: np.dtype) -> Array:
            # Integers of 32 bits and more need float64 as well.
            real = np.result_type(float_type(values.dtype), dtype)
            terms = self.kernel(variances, axes, real)
            return apply_terms(
                values, terms, extension, real, dtype, self.method.by_transform, out if values is image else None
            )

        return around_missing(average, image, self.extension, dtype)


@lru_cache(maxsize=64)  # With cold caches, checking the arguments again takes a twentieth of a blur.
def _smoother(method: str, extension: str, spacing: tuple[float, ...], **options: float | None) -> Smoother:
    chosen, distances = find_method(method), tuple(parse_positive(distance, "the spacing") for distance in spacing)
    return Smoother(chosen, tuple(check_options(chosen, options).items()), parse_extension(extension), distances)


@lru_cache(maxsize=64)
def _in_pixels(variances: tuple[float, ...], spacing: tuple[float, ...], axes: int) -> tuple[float, ...]:
    pairs = zip(per_axis(variances, axes, "scale"), per_axis(spacing, axes, "spacing"), strict=True)
    scaled = [variance / distance / distance for variance, distance in pairs]
    if max(scaled) > LARGEST_SIGMA**2:
        sigma = math.sqrt(max(scaled))
        raise InputError(f"a sigma of {sigma:g} pixels is wider than any image; use {LARGEST_SIGMA:,.0f} or less")
    return tuple(variance if variance >= _SMALLEST_VARIANCE else 0.0 for variance in scaled)


def per_axis(values: Sequence[float], axes: int, what: str) -> tuple[float, ...]:
    if len(values) not in (1, axes):
        raise InputError(f"the {what} has {len(values)} values for an image of {axes} axes; give 1 or {axes}")
    return tuple(values) * (axes // len(values))


@lru_cache(maxsize=64)
def _design(
    module: str, variances: tuple[float, ...], tolerance: float, options: tuple[tuple[str, float], ...]
) -> Sequence[Term]:
    return tuple(import_module(f".methods.{module}", __package__).kernel(variances, tolerance, **dict(options)))
