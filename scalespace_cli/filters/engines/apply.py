"""Apply a sum of separable terms under an extension, each factor by the engine that costs least."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...native import memory
from ...support.arrays import Array, cast
from ...support.threads import spans, thread_count
from ...windows.halo import Placement
from ..extension import Extension
from ..separable import IDENTITY, Factor, Recursion, Taps, Term
from . import recursion, taps
from .planes import Band, Planes

# Measured: one axis by transform costs about this many taps.
TRANSFORM_COST = 256
SMALL_JOB = 1 << 30
"""So many multiply-adds are done before SciPy, which transforms need, would have loaded."""
_BAND_SAMPLES = 1 << 22


def apply_terms(
    image: Array,
    terms: Sequence[Term],
    extension: Extension,
    real: np.dtype,
    dtype: np.dtype,
    by_transform: bool = False,
    out: Array | None = None,
    placement: Placement | None = None,
) -> Array:
    """Extend `image` once, convolve it with the whole kernel in precision `real`, and round to `dtype`.

    `out` is a contiguous float array to write into. Raises NotFiniteError if the image holds NaN or infinity.
    If `image` is a window with the halo of `halo_widths`, its `placement` gives it the bits that the whole would get.
    """
    extension.check_axes(image.ndim - 1)
    source = memory.readable(image, real)
    extension = extension.with_fill_for(source)
    target = memory.writable(image.shape, dtype, real) if out is None else out
    origin, whole, wanted = placement or Placement((0,) * (source.ndim - 1), source.shape[:-1])
    wanted = wanted or range(len(source))
    placement = Placement(origin, (*whole, source.shape[-1]), wanted)
    one_pass = (
        None if by_transform else _one_pass(tuple(terms), extension, source.shape, real, placement, thread_count())
    )
    if one_pass:
        one_pass(source.reshape(1, len(source), -1), target[wanted.start : wanted.stop].reshape(1, len(wanted), -1))
        target[: wanted.start] = target[wanted.stop :] = 0
    else:
        job = _Job(source, extension, real, by_transform, placement)
        folded = _folded(terms, extension, source.shape)
        apart = [tuple(factor.alone() if isinstance(factor, Taps) else factor for factor in term) for term in folded]
        for band in job.bands(apart):
            job.axis_by_axis(apart, target[band], band.start)
    return cast(target, dtype)


def halo_widths(terms: Sequence[Term], extension: Extension, shape: tuple[int, ...], tolerance: float) -> list[int]:
    """How far the engines read along each axis of an image of `shape`. A recursion ends at `tolerance`."""
    folded = _folded(terms, extension, shape)
    whole_plane = _plane_taps(folded, shape) is not None

    def width(factor: Factor, axis: int) -> int:
        if isinstance(factor, Recursion):
            return factor.reach(tolerance)
        if not whole_plane and _needs_transform(factor.alone(), axis, shape):
            return shape[axis]  # Every sample of a line shows in the last digits of its transform.
        return factor.radius if axis == len(shape) - 2 else taps.reach([factor])

    return [max(width(factor, axis) for factor in factors) for axis, factors in enumerate(zip(*folded, strict=True))]


@lru_cache(maxsize=2)  # Choosing takes a tenth as long as blurring a small image. Few, since kernels can be vast.
def _one_pass(
    terms: tuple[Term, ...],
    extension: Extension,
    shape: tuple[int, ...],
    real: np.dtype,
    placement: Placement,
    threads: int,
) -> Band | None:
    """Both axes of a plane in one pass over its rows, if that is the cheapest way."""
    kernel = _plane_taps(_folded(terms, extension, shape), placement.shape)
    if kernel is None:
        return None
    planes, placed = Planes(shape[0], shape[1] * shape[2], extension, real), _rows_along(placement, 0)
    wanted = placement.wanted_rows or range(shape[0])
    return taps.plan(planes, *kernel, 1, wanted.start, len(wanted), threads, placed)


def _plane_taps(terms: Sequence[Term], shape: tuple[int, ...]) -> tuple[tuple[Taps, ...], tuple[Taps, ...]] | None:
    """The vertical and the horizontal taps of each term, if taps suit the whole kernel of a plane."""
    factors = tuple(factor for term in terms for factor in term if isinstance(factor, Taps))
    if len(shape) != 3 or len(factors) != 2 * len(terms):
        return None
    vertical, horizontal = factors[::2], factors[1::2]
    cost = taps.cost(vertical, horizontal, shape[0])
    return (vertical, horizontal) if _affordable(cost, len(factors), math.prod(shape)) else None


def _rows_along(placement: Placement, axis: int) -> taps.RowPlacement:
    return taps.RowPlacement(placement.origin[axis], placement.shape[axis])


def _needs_transform(factor: Taps, axis: int, shape: tuple[int, ...]) -> bool:
    parts = ([IDENTITY], [factor]) if axis == len(shape) - 2 else ([factor], [IDENTITY])
    return not _affordable(taps.cost(*parts, shape[axis]), 1, math.prod(shape))


def _affordable(cost: float, transforms: int, samples: int) -> bool:
    return cost <= transforms * TRANSFORM_COST or cost * samples <= SMALL_JOB


def _folded(terms: Sequence[Term], extension: Extension, shape: tuple[int, ...]) -> list[Term]:
    return [
        tuple(_fold(factor, extension.along(axis), shape[axis]) for axis, factor in enumerate(term)) for term in terms
    ]


def _fold(factor: Factor, extension: Extension, length: int) -> Factor:
    if isinstance(factor, Recursion):
        return factor
    weights = extension.fold(factor.weights, length)
    return factor if weights is factor.weights else Taps(weights, factor.shortcut)


def _around(array: Array, axis: int) -> Array:
    """`array` as (planes, rows, samples), with `axis` as the rows."""
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)


class _Job(NamedTuple):
    """A kernel applied one axis at a time."""

    source: Array
    extension: Extension
    real: np.dtype
    by_transform: bool
    placement: Placement

    def bands(self, terms: Sequence[Term]) -> list[slice]:
        """Cuts of the first axis, so that what lies between two passes is not as large as the image."""
        rows = len(self.source)
        firsts = [term[0] for term in terms]
        if self.source.ndim == 2 or any(self.needs_transform(factor, 0) for factor in firsts):
            return [slice(0, rows)]
        reach = max(first.radius if isinstance(first, Taps) else recursion.reach(first, self.real) for first in firsts)
        return spans(rows, max(_BAND_SAMPLES * rows // self.source.size, 4 * reach))

    def axis_by_axis(self, terms: Sequence[Term], target: Array, top: int) -> None:
        if len(terms) == 1:
            self.one_term(terms[0], target, top)
            return
        total, part = np.zeros(target.shape, self.real), np.empty(target.shape, self.real)
        for term in terms:
            self.one_term(term, part, top)
            total += part
        target[...] = cast(total, target.dtype)

    def one_term(self, term: Term, target: Array, top: int) -> None:
        axes = [axis for axis, factor in enumerate(term) if not _is_identity(factor)] or [0]
        values = self.source if axes[0] == 0 else self.source[top : top + len(target)]
        extension = self.extension
        for axis in axes:
            # A transform can work in place, which saves an array as large as the image.
            in_place = target.dtype == self.real and all(
                self.needs_transform(term[later], later) for later in axes if later > axis
            )
            result = target if axis == axes[-1] or in_place else memory.empty(target.shape, self.real)
            self.one_axis(values, result, top if axis == 0 else 0, term[axis], axis, extension.along(axis))
            values = result
            extension = extension._replace(fill=tuple(np.array(extension.fill) * term[axis].total))

    def needs_transform(self, factor: Factor, axis: int) -> bool:
        return isinstance(factor, Taps) and (self.by_transform or _needs_transform(factor, axis, self.placement.shape))

    def one_axis(self, source: Array, target: Array, top: int, factor: Factor, axis: int, extension: Extension) -> None:
        source, target = _around(source, axis), _around(target, axis)
        if isinstance(factor, Recursion):
            recursion.filter_rows(source, target, top, factor, extension, self.real)
        elif self.needs_transform(factor, axis):
            from . import transform

            transform.filter_rows(source, target, factor, extension, self.real)
        elif axis == self.source.ndim - 2:  # Along memory: these lines are the rows of one plane.
            taps.filter_planes(_around(source, 0), _around(target, 0), 0, [IDENTITY], [factor], extension, self.real)
        else:
            placed = _rows_along(self.placement, axis)
            taps.filter_planes(source, target, top, [factor], [IDENTITY], extension, self.real, placed=placed)


def _is_identity(factor: Factor) -> bool:
    return isinstance(factor, Taps) and factor.radius == 0 and factor.total == 1
