"""Taps along the rows and the columns of planes, in bands that threads share.

There are three routes to one result: directly, through decimated rows, and along diagonals.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ...native import loops, memory
from ...support.arrays import Array
from ...support.threads import parallel_map, spans, thread_count
from ..extension import Extension
from ..separable import Decimation, Diagonals, Taps, stack_centred
from .planes import Band, Planes, threads_worth

_SCRATCH_BYTES = 4 << 20  # For the rows that lie between two passes, in each thread.
_LONGEST_RING_STEP = 5
_UNTOUCHED = np.ones((1, 1))


class RowPlacement(NamedTuple):
    """Where the planes' rows lie in their image. The route is the image's, so that a window gets the image's bits."""

    first: int
    total: int


def filter_planes(
    source: Array,
    target: Array,
    top: int,
    vertical: Sequence[Taps],
    horizontal: Sequence[Taps],
    extension: Extension,
    real: np.dtype,
    divisor: float = 1,
    placed: RowPlacement | None = None,
) -> None:
    """Convolve with the sum of `vertical[k]` times `horizontal[k]`. A `divisor` is for taps with no shortcut."""
    planes = Planes(source.shape[1], source.shape[2], extension, real, divisor)
    placed = placed or RowPlacement(0, planes.rows)
    kernel = tuple(vertical), tuple(horizontal)
    plan(planes, *kernel, len(source), top, target.shape[1], thread_count(), placed)(source, target)


def cost(vertical: Sequence[Taps], horizontal: Sequence[Taps], rows: int) -> float:
    """The cost of the cheapest route, in taps for each sample."""
    return min(_costs(vertical, horizontal, rows))


def reach(vertical: Sequence[Taps]) -> int:
    """The most rows past a result that any route reads."""

    def by_shortcut(taps: Taps) -> int:
        match taps.shortcut:
            case Decimation(step, down, up):
                return len(down) // 2 + len(up) // 2 + step
            case Diagonals(down, _, diagonal):
                return len(down) // 2 + len(diagonal)
        return 0

    return max(max(taps.radius, by_shortcut(taps)) for taps in vertical)


def _costs(vertical: Sequence[Taps], horizontal: Sequence[Taps], rows: int) -> tuple[float, float]:
    """Directly, and by the shortcut. A shortcut also filters rows beyond the image."""
    across = sum(len(taps.weights) for taps in horizontal)
    direct = across + sum(len(taps.weights) for taps in vertical)
    match vertical[0].shortcut:
        case Decimation(step, down, up):
            return direct, ((len(down) + across) * (1 + len(down) / rows) + 1.5 * len(vertical) * len(up)) / step
        case Diagonals(down, along, diagonal):
            return direct, (len(down) + len(along) + 2 * len(diagonal)) * (1 + (len(down) + len(diagonal)) / rows)
    return direct, direct


@lru_cache(maxsize=16)  # The tables take a tenth as long to make as a small blur of four megapixels.
def plan(
    planes: Planes,
    vertical: tuple[Taps, ...],
    horizontal: tuple[Taps, ...],
    count: int,
    top: int,
    rows: int,
    threads: int,
    placed: RowPlacement,
) -> Band:
    """`filter_planes` for `count` planes, whose results are `rows` rows from `top` on."""
    direct, short = _costs(vertical, horizontal, placed.total)
    shortcut = vertical[0].shortcut if short < direct else None
    threads = threads_worth(count * rows * planes.samples * min(direct, short), threads)
    bands = -(-threads // count)
    if shortcut:
        kept_rows = max(_SCRATCH_BYTES // (planes.samples * planes.real.itemsize), 128)
        bands *= -(-rows // (bands * kept_rows * (shortcut.step if isinstance(shortcut, Decimation) else 1)))

    def route(start: int, stop: int) -> Band:
        if isinstance(shortcut, Diagonals):
            return _along_diagonals(planes, start, stop, shortcut)
        if shortcut:
            return _decimated(planes, start, stop, vertical, horizontal, placed.first)
        return _direct(planes, start, stop, vertical, horizontal)

    routes = [(band, route(top + band.start, top + band.stop)) for band in spans(rows, -(-rows // bands))]
    pieces = list(product(spans(count, -(-count // threads)), routes))
    if len(pieces) == 1:
        return routes[0][1]

    def in_parallel(source: Array, target: Array) -> None:
        def run(piece: tuple[slice, tuple[slice, Band]]) -> None:
            some, (band, filter_band) = piece
            filter_band(source[some], target[some, band])

        parallel_map(run, pieces)

    return in_parallel


def _table(factors: Sequence[Taps]) -> Array:
    return stack_centred([taps.weights[::-1] for taps in factors])  # The loops correlate.


def _in_order(count: int) -> Array:
    return loops.extended_samples(np.arange(count), np.ones(count), np.zeros(count))


def _direct(planes: Planes, start: int, stop: int, vertical: Sequence[Taps], horizontal: Sequence[Taps]) -> Band:
    down, across = _table(vertical), _table(horizontal)
    rows = planes.extended_rows(start - down.shape[1] // 2, stop + down.shape[1] // 2)
    return planes.correlation(rows, down[:, None], across, across.shape[1] // 2)


def _decimated(
    planes: Planes, start: int, stop: int, vertical: Sequence[Taps], horizontal: Sequence[Taps], origin: int
) -> Band:
    """Keep every step-th row of the image, filter those few horizontally, and interpolate the rest.

    The horizontal taps grow with the step while the rows thin out by it, so the cost is constant.
    The planes start at the image's row `origin`.
    """
    halves = [taps.shortcut for taps in vertical if isinstance(taps.shortcut, Decimation)]
    step, down, across = halves[0].step, halves[0].down, _table(horizontal)
    up = stack_centred([half.up for half in halves])
    radius = up.shape[1] // 2
    before, after = radius // step, -(-radius // step)
    offsets = np.arange(step)[:, None] - step * np.arange(-before, after + 1)
    phases = np.where(np.abs(offsets) <= radius, up.take(offsets + radius, axis=1, mode="clip"), 0)
    # Each phase sums to 1 by itself, so that a flat image gets no stripes.
    phases /= (across.sum(axis=1)[:, None] * phases.sum(axis=2)).sum(axis=0)[:, None]

    start, stop = start + origin, stop + origin
    first, last = start // step - before, (stop - 1) // step + after
    rows = planes.extended_rows(first * step - len(down) // 2 - origin, last * step + len(down) // 2 + 1 - origin)
    fill, tile = planes.fill, planes.tile(48, planes.samples)
    interpolate = planes.correlation(_in_order(last - first + 1), phases, across, across.shape[1] // 2, start % step)

    def streamed(source: Array, kept: Array) -> None:
        loops.decimate(source, kept, fill, rows, down[None, None], step, tile)

    # While the rows under the taps fit the cache, a ring of them lets equal taps share their multiplication.
    decimate = (
        planes.correlation(rows, down[None, None], _UNTOUCHED, 0, step=step) if step <= _LONGEST_RING_STEP else streamed
    )

    def band(source: Array, target: Array) -> None:
        kept = memory.scratch(last - first + 1, planes.samples, planes.real)
        for plane in spans(len(source), 1):
            decimate(source[plane], kept)
            interpolate(kept, target[plane])

    return band


def _along_diagonals(planes: Planes, start: int, stop: int, kernel: Diagonals) -> Band:
    """Three trips over a band that is extended once, by what all of them will use up."""
    diagonal, slanted = kernel.diagonal[None, None], len(kernel.diagonal) // 2
    reach, margin = len(kernel.vertical) // 2 + 2 * slanted, len(kernel.horizontal) // 2 + 2 * slanted
    rows, count = planes.extended_rows(start - reach, stop + reach), stop - start + 2 * slanted
    straight = planes.correlation(rows, kernel.vertical[None, None], kernel.horizontal[None], margin)
    falling = planes.correlation(_in_order(count + 2 * slanted), diagonal, _UNTOUCHED, 0, slant=1)
    rising = planes.correlation(_in_order(count), diagonal, _UNTOUCHED, 0, slant=-1)
    lean = 2 * slanted * len(planes.fill)

    def band(source: Array, target: Array) -> None:
        first = memory.scratch(count + 2 * slanted, planes.samples + 2 * lean, planes.real)
        second = memory.scratch(count, planes.samples + lean, planes.real)
        straight(source, first)
        falling(first, second)
        rising(second, target)

    return band
