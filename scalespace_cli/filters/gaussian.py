"""The Gaussian kernel of one blur: its method, its scale and its border, and the way from those to a result."""

from collections.abc import Sequence
from functools import lru_cache
from importlib import import_module
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, cast, float_type
from ..support.errors import InputError
from ..support.parsing import parse_number, parse_positive
from ..windows.halo import Placement
from .engines.apply import apply_terms, halo_widths
from .extension import Extension, parse_extension
from .methods import Method, check_options, find_method
from .missing import around_missing
from .scales import Scale, as_list, in_pixels, per_axis
from .separable import Taps, Term

# The share of a kernel's mass that may be left out, which leaves room for rounding within 1e-5 and 1e-9.
_TOLERANCES = {np.dtype(np.float32): 5e-6, np.dtype(np.float64): 1e-10}


class Gaussian(NamedTuple):
    method: Method
    options: tuple[tuple[str, float], ...]
    """The method's options that were given."""
    extension: Extension
    spacing: tuple[float, ...] = (1.0,)
    """The size of a pixel, for all axes or for each."""
    variances: tuple[float, ...] = (0.0,)
    """For all axes or for each, in the unit of the spacing squared."""
    angle: float = 0
    """The rotation of the kernel's axes, in degrees anticlockwise. It is 0 unless the kernel is oblique."""

    @staticmethod
    def of(
        method: str, extension: str | Sequence[str], spacing: Scale | None = None, **options: float | None
    ) -> "Gaussian":
        """From values as people give them. Its scale is 0 until `at` gives it one."""
        distances = tuple(as_list(1 if spacing is None else spacing))
        try:
            return _checked(method, extension, distances, **options)
        except TypeError:  # An argument cannot be hashed; it is still to be checked.
            return _checked.__wrapped__(method, extension, distances, **options)

    @staticmethod
    def of_each(
        methods: str | Sequence[str],
        extension: str | Sequence[str],
        spacing: Scale | None = None,
        **options: float | None,
    ) -> tuple["Gaussian", ...]:
        """One for each of a list of methods, such as "crossed,spline". An option goes to those that take it."""
        listed = methods if isinstance(methods, list | tuple) and methods else str(methods).split(",")
        chosen = [find_method(name) for name in listed]
        if repeated := next((method for method in chosen if chosen.count(method) > 1), None):
            raise InputError(f"the method {repeated.name} is listed twice, perhaps by another name; list it once")
        taken = {name for method in chosen for name in method.options}

        def of_one(method: Method) -> Gaussian:
            # An option that no method takes is passed on, to be refused.
            own = {name: value for name, value in options.items() if name in method.options or name not in taken}
            return Gaussian.of(method.name, extension, spacing, **own)

        return tuple(map(of_one, chosen))

    def at(self, *variances: float) -> "Gaussian":
        return self._replace(variances=variances)

    def turned(self, angle: float | str) -> "Gaussian":
        turn = parse_number(angle, "the angle") % 180
        if not turn:
            return self
        if len(self.variances) != 2:
            raise InputError("an angle turns the two axes of a plane; give a scale for each, as in -s 2,8")
        if turn == 90 or self.variances[0] == self.variances[1]:
            return self.at(*self.variances[::-1])
        if self.method.module != "crossed" or any(value for _, value in self.options):
            raise InputError("only the default method can be turned by an angle; leave out the method and gamma")
        return self._replace(angle=turn)

    def narrowed(self, share: float) -> "Gaussian":
        """This Gaussian with `share` of its variance."""
        return self.at(*(share * variance for variance in self.variances))

    def with_extension(self, extension: Extension) -> "Gaussian":
        return self._replace(extension=extension)

    def in_pixels(self, axes: int) -> tuple[float, ...]:
        """The variance along each axis, in pixels squared."""
        self.extension.check_axes(axes)
        return in_pixels(self.variances, self.spacing, axes)

    def widest(self, axes: int) -> float:
        """The largest variance in any direction, in pixels squared, or a bound on it."""
        return max((self.at(max(self.variances)) if self.angle else self).in_pixels(axes))

    def check(self, axes: int) -> None:
        """Refuse now what would fail on every image of a batch."""
        self.in_pixels(axes)
        if self.options:
            _design(self.method.module, (1.0,) * axes, 1e-3, self.options)

    def terms(self, axes: int, real: np.dtype) -> Sequence[Term]:
        """The kernel as a sum of separable terms, exact enough for the precision `real`."""
        scaled = self.in_pixels(axes)
        design = _design if max(scaled) < 1e8 else _design.__wrapped__  # Vast kernels are not worth keeping.
        return design(self.method.module, scaled, _TOLERANCES[real] / axes, self.options)

    def radii(self, axes: int, real: np.dtype) -> list[int]:
        """The radius of the kernel along each axis."""
        if self.angle:
            return [length // 2 for length in self._rotated_kernel(axes, real).shape]
        return [
            max(factor.radius if isinstance(factor, Taps) else factor.reach(_TOLERANCES[real]) for factor in factors)
            for factors in zip(*self.terms(axes, real), strict=True)
        ]

    def halo_widths(self, shape: tuple[int, ...], real: np.dtype) -> list[int]:
        """What `apply` reads around a window of an image of `shape`. A shortcut may read further than the radius."""
        radii = self.radii(len(shape) - 1, real)
        if self.angle or self.method.by_transform:
            return radii
        widths = halo_widths(self.terms(len(radii), real), self.extension, shape, _TOLERANCES[real])
        return [max(pair) for pair in zip(radii, widths, strict=True)]

    def apply(
        self,
        image: Array,
        dtype: np.dtype | None = None,
        out: Array | None = None,
        *,
        placement: Placement | None = None,
        missing: bool = False,
    ) -> Array:
        """Blur an image in the package's layout, rounding once if `dtype` is an integer.

        The result is a new array, or else `out` where that saves a copy. A window gets the same bits as the whole
        image would, if it is told its `placement`, and whether pixels are `missing` anywhere in the whole.
        """
        axes = image.ndim - 1
        dtype = float_type(image.dtype) if dtype is None else dtype
        if self.angle:
            from .convolve import Convolution

            kernel = self._rotated_kernel(axes, np.result_type(float_type(image.dtype), dtype))
            return Convolution.of(kernel).apply(image, self.extension, dtype)
        if not any(self.in_pixels(axes)):
            if out is None:
                return cast(image.copy(), dtype)
            out[...] = image
            return out

        def average(values: Array, extension: Extension, dtype: np.dtype) -> Array:
            real = np.result_type(float_type(values.dtype), dtype)  # Integers of 32 bits and more need float64 too.
            target, by_transform = out if values is image else None, self.method.by_transform
            return apply_terms(values, self.terms(axes, real), extension, real, dtype, by_transform, target, placement)

        return around_missing(average, image, self.extension, dtype, expected=missing)

    def _rotated_kernel(self, axes: int, real: np.dtype) -> Array:
        per_axis(self.variances, axes, "scale")
        return _rotated(self.variances, self.angle, per_axis(self.spacing, axes, "spacing"), real)


@lru_cache(maxsize=64)  # With cold caches, checking the arguments again takes a twentieth of a blur.
def _checked(
    method: str, extension: str | Sequence[str], spacing: tuple[float, ...], **options: float | None
) -> Gaussian:
    chosen, distances = find_method(method), tuple(parse_positive(distance, "the spacing") for distance in spacing)
    return Gaussian(
        chosen, tuple(check_options(chosen, options).items()), parse_extension(extension, per_axis=True), distances
    )


@lru_cache(maxsize=64)
def _design(
    module: str, variances: tuple[float, ...], tolerance: float, options: tuple[tuple[str, float], ...]
) -> Sequence[Term]:
    return tuple(import_module(f".methods.{module}", __package__).kernel(variances, tolerance, **dict(options)))


@lru_cache(maxsize=2)  # Every window asks for it. Few, since these kernels are dense.
def _rotated(variances: tuple[float, ...], angle: float, spacing: tuple[float, ...], real: np.dtype) -> Array:
    from .rotated_gaussian import covariance, rotated_kernel

    spread = covariance(variances, angle) / np.outer(spacing, spacing)
    return rotated_kernel(spread, 1e-11 if real == np.float64 else 1e-8)
