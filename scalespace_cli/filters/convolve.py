"""Convolution with any kernel: from its notation and the options to weights, borders and missing pixels."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..native.loops import NotFiniteError
from ..support.arrays import Array, as_plane, cast, channels_back, channels_last, float_type
from ..support.errors import InputError
from ..support.parsing import choose
from ..support.phrasing import size_in_words
from ..support.threads import limit_threads
from .extension import Extension, parse_extension
from .kernel_notation import BothAxes, Dense, Kernel, KernelLike, OneSided, Turbulence, nonzero_sum, parse_kernel
from .missing import OVERFLOW, around_missing, filled, keep_missing
from .prepared_kernel import PreparedKernel
from .separable import IDENTITY, Factor, Recursion, Taps, Term

Along = TypeVar("Along")

_NEGLIGIBLE = 1e-12  # The share of a kernel with no end that may lie beyond a halo.


def convolve(
    image: ArrayLike,
    kernel: KernelLike,
    extension: str | Sequence[str] = "reflect",
    channel_axis: int | None = None,
    *,
    correlate: bool = False,
    normalize: bool = True,
    axis: str | None = None,
    volume: bool = False,
    jobs: int | None = None,
) -> Array:
    """True convolution: an impulse gives the kernel as written, with element `n // 2` on the impulse.

    `kernel` is an array, or text such as "motion:15,30" or "1,2,1;2,4,2;1,2,1". It is divided by its sum
    unless that is zero or `normalize` is false. `axis` ("x", "y" or "both") says where a single row
    applies. The extension "valid" keeps only what the kernel covers wholly. With `volume` the image has
    three axes, and so has the kernel, unless it is "box:N", "binomial:U" or "gaussian:SIGMA".

    >>> convolve([12, 13, 15, 21, 14], "1,1,1", extension="valid").round().tolist()
    [13.0, 16.0, 17.0]
    """
    pixels = channels_last(image, channel_axis)
    convolution = Convolution.of(kernel, correlate, normalize, axis, volume=volume)
    with limit_threads(jobs):
        result = convolution.apply(
            pixels, parse_extension(extension, also=["valid"], per_axis=True), float_type(pixels.dtype)
        )
    return channels_back(result, channel_axis)


@dataclass(frozen=True)
class Convolution:
    kernel: Kernel
    correlate: bool = False
    normalize: bool = True
    axis: str | None = None
    volume: bool = False
    """Whether an image may have three axes, along all of which the kernel then works."""

    @staticmethod
    def of(
        kernel: KernelLike,
        correlate: bool = False,
        normalize: bool = True,
        axis: str | None = None,
        *,
        volume: bool = False,
    ) -> "Convolution":
        chosen = None if axis is None else choose(axis, ("x", "y", "both"), "axis")
        made = Convolution(parse_kernel(kernel, volume=volume), correlate, normalize, chosen, volume)
        _ = made._prepared  # So that a bad combination is refused before any work.
        return made

    @property
    def keeps_brightness(self) -> bool:
        total = self._prepared.total
        return total is not None and (self.normalize or abs(total - 1) < 1e-9)

    @property
    def averages(self) -> bool:
        """Whether each result lies within the range of the values that it is made from."""
        return self.keeps_brightness and self._prepared.positive

    @property
    def skips_missing(self) -> bool:
        """Whether missing pixels are left out of the sums. Otherwise they are first filled from their neighbours."""
        return self._prepared.positive and bool(self._prepared.total)

    def halo_widths(self, shape: tuple[int, ...]) -> list[int]:
        """How far a pixel can matter along each axis of an image of `shape`."""
        weights, axes = self._prepared, len(shape) - 1
        if weights.size:
            return [size // 2 for size in weights.size][-axes:]
        if isinstance(weights.parts, np.ndarray):  # Turbulence, whose tails never end.
            return list(shape[:-1])
        return [part.radius if isinstance(part, Taps) else part.reach(_NEGLIGIBLE) for part in weights.parts][-axes:]

    def exact_in_float32(self, dtype: np.dtype) -> bool:
        """Whether the result for such an image loses no digit there."""
        return self._prepared.exact_in_float32(dtype)

    def apply(
        self, image: Array, extension: Extension, dtype: np.dtype | None = None, wanted_rows: range | None = None
    ) -> Array:
        """Without a `dtype` the result is a float type that holds it exactly enough to be rounded later.

        For a window, the rows outside `wanted_rows` are halo, and may come out as zeros.
        """
        extension.check_axes(image.ndim - 1)
        pixels = image if self.volume and image.ndim == 4 else as_plane(image)
        weights = self._weights_for(image.shape, extension)
        window = self.valid_window(image.shape) if extension.name == "valid" else ()
        border = Extension("nearest") if extension.name == "valid" else extension
        dtype = weights.precision(image.dtype) if dtype is None else dtype

        if weights.positive and weights.total:
            convolve = partial(weights.convolve, wanted_rows=wanted_rows if image.ndim == 3 else None)
            result = around_missing(convolve, pixels, border, dtype, weights.total / weights.divisor)
        else:
            result = _across_missing(weights, pixels, border, dtype)
        return (result if image.ndim > 2 else result[0])[window]

    def _weights_for(self, shape: tuple[int, ...], extension: Extension) -> PreparedKernel:
        """A signal counts as one row."""
        signal, lengths = len(shape) == 2, (1, *shape[:-1])[-max(len(shape) - 1, 2) :]
        if signal and self.axis == "y":
            raise InputError("a signal has no y axis; leave the axis out")
        if signal and isinstance(self.kernel, BothAxes):
            return replace(self, axis="x")._weights(lengths, extension)
        if isinstance(self.kernel, Turbulence) or (self.volume and len(shape) < 4):
            return self._weights(lengths, extension)
        return self._prepared

    def valid_window(self, image_shape: tuple[int, ...]) -> tuple[slice, ...]:
        """The pixels for which the whole kernel lies within the image."""
        weights = self._weights_for(image_shape, Extension("nearest"))
        shape = (1, *image_shape[:-1])[-max(len(image_shape) - 1, 2) :]
        if weights.size is None:
            raise InputError("this kernel has no end, so no pixel is valid; choose another extension")
        if any(size > length for size, length in zip(weights.size, shape, strict=True)):
            kernel, image = size_in_words(weights.size), size_in_words(shape)
            raise InputError(
                f"the kernel ({kernel}) is larger than the image ({image}), "
                "so no pixel is valid; choose another extension"
            )
        starts = [size // 2 if self.correlate else (size - 1) // 2 for size in weights.size]
        return tuple(
            slice(start, start + length - size + 1)
            for start, length, size in zip(starts, shape, weights.size, strict=True)
        )[1 - len(image_shape) :]

    @cached_property
    def _prepared(self) -> PreparedKernel:
        """The weights for a plane, or for a volume. Only those of turbulence depend on its size."""
        return self._weights((1, 1, 1) if self.volume else (1, 1), Extension("reflect"))

    def _weights(self, shape: tuple[int, ...], extension: Extension) -> PreparedKernel:
        kernel = self.kernel
        if len(shape) == 3:
            return self._for_a_volume()
        if isinstance(kernel, OneSided):
            return self._one_sided(kernel)
        if isinstance(kernel, BothAxes):
            return self._separable(*_along_axes(kernel.weights, self.axis or "both", np.ones(1)))
        if isinstance(kernel, Dense) and kernel.weights.ndim == 3:
            raise InputError("the kernel is a volume, but the image is a plane; name its Z axis with --axes")
        if isinstance(kernel, Dense) and 1 in kernel.weights.shape and self.axis:
            return self._separable(*_along_axes(kernel.weights.ravel(), self.axis, np.ones(1)))
        if self.axis in ("x", "y"):
            raise InputError(
                f"the axis {self.axis} is for a single row of weights, but this kernel has several; leave it out"
            )
        if isinstance(kernel, Turbulence):
            rows, columns = (extension.along(axis).period(length) or 2 * length for axis, length in enumerate(shape))
            return PreparedKernel(self._centred(kernel.on_grid((rows, columns))), None, 1)
        factors = _factorise(kernel.weights)
        return self._separable(*factors) if factors else self._dense(kernel.weights)

    def _for_a_volume(self) -> PreparedKernel:
        if self.axis:
            raise InputError("in a volume the kernel works along all three axes; leave out --axis or --volume")
        if isinstance(self.kernel, BothAxes):
            return self._separable(*[self.kernel.weights] * 3)
        if isinstance(self.kernel, Dense) and self.kernel.weights.ndim == 3:
            return self._dense(self.kernel.weights)
        raise InputError(
            "this kernel is flat; for a volume give box:N, binomial:U, gaussian:SIGMA or weights with three axes, "
            "or leave out --volume"
        )

    def _centred(self, weights: Array) -> Array:
        if not all(size % 2 for size in weights.shape):
            weights = np.pad(weights, [(0, 1 - size % 2) for size in weights.shape])
        return np.flip(weights) if self.correlate else weights

    def _divisor(self, total: float | None) -> float:
        return total if total and self.normalize else 1

    def _separable(self, *sides: Array) -> PreparedKernel:
        total = math.prod(nonzero_sum(side) or 0 for side in sides) or None
        integers = all(map(_are_integers, sides))
        if total and self.normalize and not (integers and abs(total) < 2**36):  # Vast weights would overflow float32.
            sides, total, integers = tuple(side / side.sum() for side in sides), 1, False
        term: Term = tuple(Taps(self._centred(side)) for side in sides)
        positive = all(side.min() >= 0 for side in sides)
        return PreparedKernel(
            term, tuple(map(len, sides)), total, self._divisor(total), integer=integers, positive=positive
        )

    def _dense(self, weights: Array) -> PreparedKernel:
        total, integers = nonzero_sum(weights), _are_integers(weights)
        if total and self.normalize and not integers:  # In float64, before any weight can overflow float32.
            weights, total = weights / total, 1
        centred, positive = self._centred(weights), bool(weights.min() >= 0)
        return PreparedKernel(centred, weights.shape, total, self._divisor(total), integer=integers, positive=positive)

    def _one_sided(self, kernel: OneSided) -> PreparedKernel:
        rates, gains = np.log([complex(kernel.pole or 1e-300)]), np.array([kernel.gain], complex)
        causal, anticausal = (0 * gains, gains) if self.correlate else (gains, 0 * gains)
        factor: Factor = Recursion(rates, causal, anticausal, kernel.gain.real)
        term = _along_axes(factor, self.axis or "x", IDENTITY)
        total = term[0].total * term[1].total if abs(factor.total) > 1e-12 else None
        positive = kernel.gain == 1 and kernel.pole == abs(kernel.pole)
        return PreparedKernel(term, None, total, self._divisor(total), positive=positive)


def _across_missing(weights: PreparedKernel, image: Array, extension: Extension, dtype: np.dtype) -> Array:
    """For weights that are no average, and so cannot just leave the missing pixels out."""
    with suppress(NotFiniteError):
        return weights.convolve(image, extension, dtype)
    try:
        complete = filled(image, periodic_axes=extension.periodic_axes(image.ndim - 1))
        result = weights.convolve(complete, extension.with_fill_for(image), weights.precision(image.dtype))
    except NotFiniteError:
        raise InputError(OVERFLOW) from None
    return cast(keep_missing(result, image), dtype)


def _along_axes(factor: Along, axis: str, nothing: Along) -> tuple[Along, Along]:
    return nothing if axis == "x" else factor, nothing if axis == "y" else factor


def _are_integers(weights: Array) -> bool:
    return bool((weights == np.rint(weights)).all() and np.abs(weights).max() < 2**53)


def _factorise(weights: Array) -> tuple[Array, Array] | None:
    """A column and a row whose product is `weights`, in integers if those are, or None."""
    down, across = np.unravel_index(np.abs(weights).argmax(), weights.shape)
    if not weights[down, across]:
        return np.ones(len(weights)), weights[0]
    integers = _are_integers(weights)
    column = weights[:, across] / weights[down, across]
    if integers:
        column = (
            weights[:, across] / np.gcd.reduce(weights[:, across].astype(np.int64)) * np.sign(weights[down, across])
        )
    row = weights[down] / column[down]
    error = np.abs(np.outer(column, row) - weights).sum()
    return (column, row) if error <= (0 if integers else 1e-13 * np.abs(weights).sum()) else None
