"""Convolution with any kernel, by taps, separable passes, recursion or transform, whichever costs least."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_plane, cast, channels_back, channels_last, float_type
from ..errors import InputError
from ..native.loops import NotFiniteError
from ..threads import limit_threads, thread_count
from ..words import choose
from .engines.apply import TRANSFORM_COST, apply_terms
from .extension import Extension, parse_extension
from .factors import IDENTITY, Factor, Recursion, Taps, Term
from .kernels import BothAxes, Kernel, KernelLike, OneSided, Turbulence, nonzero_sum, parse_kernel, wrapped
from .missing import around_missing, filled, keep_missing

Along = TypeVar("Along")

_TALLEST_BY_TAPS = 25


def convolve(
    image: ArrayLike,
    kernel: KernelLike,
    extension: str = "reflect",
    channel_axis: int | None = None,
    *,
    correlate: bool = False,
    normalize: bool = True,
    axis: str | None = None,
    jobs: int | None = None,
) -> Array:
    """True convolution: an impulse gives the kernel as written, with element `n // 2` on the impulse.

    `kernel` is an array, or text such as "motion:15,30" or "1,2,1;2,4,2;1,2,1". It is divided by its sum
    unless that is zero or `normalize` is false. `axis` ("x", "y" or "both") says where a single row
    applies. The extension "valid" keeps only what the kernel covers wholly.

    >>> convolve([12, 13, 15, 21, 14], "1,1,1", extension="valid").round().tolist()
    [13.0, 16.0, 17.0]
    """
    pixels = channels_last(image, channel_axis)
    convolution = Convolution.of(kernel, correlate, normalize, axis)
    with limit_threads(jobs):
        result = convolution.apply(pixels, parse_extension(extension, also=["valid"]), float_type(pixels.dtype))
    return channels_back(result, channel_axis)


@dataclass(frozen=True)
class _Plan:
    """A kernel that is ready for one image: separable terms, or else a table for the transform."""

    terms: list[Term]
    table: Array | None
    size: tuple[int, ...] | None
    """As written; None if it has no end."""
    total: float | None
    """None if the weights sum to zero."""
    whole: bool = False
    positive: bool = True


@dataclass(frozen=True)
class Convolution:
    kernel: Kernel
    correlate: bool = False
    normalize: bool = True
    axis: str | None = None

    @staticmethod
    def of(
        kernel: KernelLike, correlate: bool = False, normalize: bool = True, axis: str | None = None
    ) -> "Convolution":
        made = Convolution(
            parse_kernel(kernel),
            correlate,
            normalize,
            None if axis is None else choose(axis, ("x", "y", "both"), "axis"),
        )
        made._plan((1, 1), Extension("reflect"))  # So that a bad combination is refused before any work.
        return made

    @property
    def keeps_brightness(self) -> bool:
        total = self._plan((1, 1), Extension("reflect")).total
        return total is not None and (self.normalize or abs(total - 1) < 1e-9)

    def apply(self, image: Array, extension: Extension, dtype: np.dtype | None = None) -> Array:
        """Without a `dtype` the result is a float type that holds it exactly enough to be rounded later."""
        if image.ndim == 2 and self.axis == "y":
            raise InputError("a signal has no y axis; leave the axis out")
        signal_axis = "x" if image.ndim == 2 and isinstance(self.kernel, BothAxes) else self.axis
        plane = as_plane(image)
        plan = replace(self, axis=signal_axis)._plan(plane.shape[:2], extension)
        window = self._valid_window(plan, plane.shape) if extension.name == "valid" else (slice(None),)
        border = Extension("nearest") if extension.name == "valid" else extension
        exact = plan.whole and image.dtype.kind != "f"
        real = np.dtype(np.float64) if exact else np.result_type(float_type(image.dtype), image.dtype)

        divisor = plan.total if plan.total and self.normalize else 1

        def filter_plane(values: Array, border: Extension, dtype: np.dtype) -> Array:
            if plan.table is None:
                result = apply_terms(values, plan.terms, border, dtype, dtype)
            else:
                result = _by_transform(values, plan.table, border, dtype)
            if exact and all(level.is_integer() for level in border.level or (0.5,)) and border.ramp == 1:
                np.rint(result, out=result)  # The sums are whole numbers; a transform only blurs their last digits.
            return result if divisor == 1 else np.divide(result, divisor, out=result)

        if plan.positive and plan.total:
            result = around_missing(filter_plane, plane, border, real, plan.total / divisor)
        else:
            result = keep_missing(filter_plane(filled(plane), border.settle(plane), real), plane)
        result = cast(result[window], dtype or real)
        return result if image.ndim == 3 else result[0]

    def _valid_window(self, plan: _Plan, shape: tuple[int, ...]) -> tuple[slice, ...]:
        if plan.size is None:
            raise InputError("this kernel has no end, so no pixel is valid; choose another extension")
        if plan.size[0] > shape[0] or plan.size[1] > shape[1]:
            raise InputError(
                f"the kernel ({plan.size[1]}x{plan.size[0]}) is larger than the image ({shape[1]}x{shape[0]}), "
                "so no pixel is valid; choose another extension"
            )
        starts = [size // 2 if self.correlate else (size - 1) // 2 for size in plan.size]
        return tuple(
            slice(start, start + length - size + 1)
            for start, length, size in zip(starts, shape, plan.size, strict=False)
        )

    def _plan(self, shape: tuple[int, ...], extension: Extension) -> _Plan:
        kernel = self.kernel
        if isinstance(kernel, OneSided):
            return self._one_sided(kernel)
        if isinstance(kernel, BothAxes):
            return self._separable(*_along_axes(kernel.weights, self.axis or "both", np.ones(1)))
        if not isinstance(kernel, Turbulence) and 1 in kernel.weights.shape and self.axis:
            return self._separable(*_along_axes(kernel.weights.ravel(), self.axis, np.ones(1)))
        if self.axis in ("x", "y"):
            raise InputError(
                f"the axis {self.axis} is for a single row of weights, but this kernel has several; leave it out"
            )
        if isinstance(kernel, Turbulence):
            rows, columns = (extension.period(length) or 2 * length for length in shape)
            return _Plan([], kernel.on_grid((rows, columns)), None, 1)
        return self._tabled(kernel.weights)

    def _centred(self, weights: Array) -> Array:
        odd = np.pad(weights, [(0, 1 - size % 2) for size in weights.shape])
        return np.flip(odd) if self.correlate else odd

    def _separable(self, column: Array, row: Array) -> _Plan:
        sums = nonzero_sum(column), nonzero_sum(row)
        total = sums[0] * sums[1] if sums[0] and sums[1] else None
        whole = _is_whole(column) and _is_whole(row)
        if total and self.normalize and not (whole and abs(total) < 2**36):  # Vast weights would overflow float32.
            column, row, total, whole = column / column.sum(), row / row.sum(), 1, False
        term = Taps(self._centred(column)), Taps(self._centred(row))
        return _Plan([term], None, (len(column), len(row)), total, whole, column.min() >= 0 and row.min() >= 0)

    def _tabled(self, weights: Array) -> _Plan:
        if factors := _factorise(weights):
            return self._separable(*factors)
        if self.normalize and not _is_whole(weights):  # In float64, before any weight can overflow float32.
            weights = weights / (nonzero_sum(weights) or 1)
        table = self._centred(weights)
        plan = _Plan([], table, weights.shape, nonzero_sum(weights), _is_whole(weights), weights.min() >= 0)
        if (
            len(table) > _TALLEST_BY_TAPS
            or table.size > 4 * TRANSFORM_COST
            or np.count_nonzero(table) > 2 * TRANSFORM_COST
        ):
            return plan
        rows: list[Term] = [
            (Taps(pick), Taps(row)) for pick, row in zip(np.eye(len(table)), table, strict=True) if row.any()
        ]
        return replace(plan, terms=rows, table=None)

    def _one_sided(self, kernel: OneSided) -> _Plan:
        rates, gains = np.log([complex(kernel.pole or 1e-300)]), np.array([kernel.gain], complex)
        causal, anticausal = (0 * gains, gains) if self.correlate else (gains, 0 * gains)
        factor: Factor = Recursion(rates, causal, anticausal, kernel.gain.real)
        term = _along_axes(factor, self.axis or "x", IDENTITY)
        total = term[0].total * term[1].total if abs(factor.total) > 1e-12 else None
        return _Plan([term], None, None, total, positive=kernel.gain == 1 and kernel.pole == abs(kernel.pole))


def _along_axes(factor: Along, axis: str, nothing: Along) -> tuple[Along, Along]:
    return nothing if axis == "x" else factor, nothing if axis == "y" else factor


def _is_whole(weights: Array) -> bool:
    return bool((weights == np.rint(weights)).all() and np.abs(weights).max() < 2**53)


def _factorise(weights: Array) -> tuple[Array, Array] | None:
    """A column and a row whose product is `weights`, in whole numbers if those are, or None."""
    down, across = np.unravel_index(np.abs(weights).argmax(), weights.shape)
    if not weights[down, across]:
        return np.ones(len(weights)), weights[0]
    whole = _is_whole(weights)
    column = weights[:, across] / weights[down, across]
    if whole:
        column = (
            weights[:, across] / np.gcd.reduce(weights[:, across].astype(np.int64)) * np.sign(weights[down, across])
        )
    row = weights[down] / column[down]
    error = np.abs(np.outer(column, row) - weights).sum()
    return (column, row) if error <= (0 if whole else 1e-13 * np.abs(weights).sum()) else None


def _by_transform(image: Array, table: Array, extension: Extension, real: np.dtype) -> Array:
    from scipy import fft

    if not np.isfinite(image).all():
        raise NotFiniteError
    widths = []
    for length, size in zip(image.shape, table.shape, strict=False):
        padded, period = fft.next_fast_len(length + size, real=True), extension.period(length)
        widths.append((0, period - length) if period and period <= padded else (size // 2, padded - length - size // 2))
    shape = tuple(length + sum(width) for length, width in zip(image.shape, widths, strict=False))
    window = tuple(slice(before, before + length) for (before, _), length in zip(widths, image.shape, strict=False))
    forward = partial(fft.rfft2, workers=thread_count())
    response = forward(wrapped(table, shape, real))

    result = np.empty(image.shape, real)
    for channel, level in enumerate(extension.settle(image).level or ()):
        padded_plane = replace(extension, level=(level,)).pad(image[..., channel, None].astype(real), widths)
        result[..., channel] = fft.irfft2(forward(padded_plane[..., 0]) * response, shape, workers=thread_count())[
            window
        ]
    return result
