"""Apply a sum of separable terms under an extension, each factor by the engine that costs least."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...native import memory
from ...support.arrays import Array, cast
from ...support.threads import spans, thread_count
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
) -> Array:
    """Extend `image` once, convolve it with the whole kernel in precision `real`, and round to `dtype`.

    `out` is a contiguous float array to write into. Raises NotFiniteError if the image holds NaN or infinity.
    """
    source = memory.readable(image, real)
    extension = extension.settle(source)
    target = memory.writable(image.shape, dtype, real) if out is None else out
    trip = None if by_transform else _one_trip(tuple(terms), extension, source.shape, real, thread_count())
    if trip:
        trip(source.reshape(1, len(source), -1), target.reshape(1, len(source), -1))
    else:
        job = _Job(source, extension, real, by_transform)
        folded = _folded(terms, extension, source.shape)
        apart = [tuple(factor.alone() if isinstance(factor, Taps) else factor for factor in term) for term in folded]
        for band in job.bands(apart):
            job.axis_by_axis(apart, target[band], band.start)
    return cast(target, dtype)


@lru_cache(maxsize=2)  # Choosing takes a tenth as long as blurring a small image. Few, since kernels can be vast.
def _one_trip(
    terms: tuple[Term, ...], extension: Extension, shape: tuple[int, ...], real: np.dtype, threads: int
) -> Band | None:
    whole = plane_taps(terms, extension, shape, real)
    return whole.plan(slice(0, shape[0]), threads) if whole else None


class PlaneTaps(NamedTuple):
    """A whole two-dimensional kernel as taps. Rows come out the same whether they are made together or apart."""

    planes: Planes
    vertical: tuple[Taps, ...]
    horizontal: tuple[Taps, ...]

    @property
    def reach(self) -> int:
        return taps.reach(self.vertical)

    def plan(self, rows: slice, threads: int) -> Band:
        return taps.plan(self.planes, self.vertical, self.horizontal, 1, rows.start, rows.stop - rows.start, threads)

    def apply(self, image: Array, rows: slice) -> Array:
        """These rows of the result, in the image's type. It needs only the top of the image, as far as they reach."""
        target = memory.empty((rows.stop - rows.start, *image.shape[1:]), image.dtype)
        self.plan(rows, thread_count())(image.reshape(1, len(image), -1), target.reshape(1, len(target), -1))
        return target


def plane_taps(terms: Sequence[Term], extension: Extension, shape: tuple[int, ...], real: np.dtype) -> PlaneTaps | None:
    """None unless that is the cheapest way. The extension must be settled."""
    if len(shape) != 3:
        return None
    factors = tuple(factor for term in _folded(terms, extension, shape) for factor in term if isinstance(factor, Taps))
    vertical, horizontal = factors[::2], factors[1::2]
    if len(factors) != 2 * len(terms):
        return None
    if not _affordable(taps.cost(vertical, horizontal, shape[0]), len(factors), math.prod(shape)):
        return None
    return PlaneTaps(Planes(shape[0], shape[1] * shape[2], extension, real), vertical, horizontal)


def _affordable(cost: float, transforms: int, samples: int) -> bool:
    return cost <= transforms * TRANSFORM_COST or cost * samples <= SMALL_JOB


def _folded(terms: Sequence[Term], extension: Extension, shape: tuple[int, ...]) -> list[Term]:
    return [
        tuple(_fold(factor, extension, length) for factor, length in zip(term, shape, strict=False)) for term in terms
    ]


def _fold(factor: Factor, extension: Extension, length: int) -> Factor:
    if isinstance(factor, Recursion):
        return factor
    weights = extension.fold(factor.weights, length)
    return factor if weights is factor.weights else Taps(weights, factor.shortcut)


def _around(array: Array, axis: int) -> Array:
    """`array` as (planes, rows, samples), with `axis` as the rows."""
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)


@dataclass(frozen=True)
class _Job:
    source: Array
    extension: Extension
    real: np.dtype
    by_transform: bool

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
            self.one_axis(values, result, top if axis == 0 else 0, term[axis], axis, extension)
            values = result
            extension = replace(extension, level=tuple(np.array(extension.level) * term[axis].total))

    def needs_transform(self, factor: Factor, axis: int) -> bool:
        if isinstance(factor, Recursion):
            return False
        parts = ([IDENTITY], [factor]) if axis == self.source.ndim - 2 else ([factor], [IDENTITY])
        return self.by_transform or not _affordable(taps.cost(*parts, self.source.shape[axis]), 1, self.source.size)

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
            taps.filter_planes(source, target, top, [factor], [IDENTITY], extension, self.real)


def _is_identity(factor: Factor) -> bool:
    return isinstance(factor, Taps) and factor.radius == 0 and factor.total == 1
