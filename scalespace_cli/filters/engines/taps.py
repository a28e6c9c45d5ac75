"""Taps along the rows and the columns of planes, in one trip through memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...arrays import Array
from ...native import loops
from ...threads import parallel_map, spans, thread_count
from ..extension import Extension
from ..factors import Shortcut, Taps, stack_centred

_RING_BYTES = 768 << 10  # Leaves room in a second-level cache of 1 MB.
_REDUCED_BYTES = 4 << 20  # Of decimated rows for each thread.
_WORTH_A_THREAD = 1 << 22  # Multiply-adds.

Band = Callable[[Array, Array, int], None]
"""Filters source planes into the target's rows, the first of which is the given row of the result."""


@dataclass(frozen=True)
class Route:
    cost: float
    """Taps for each sample."""
    shortcuts: Sequence[Shortcut] = ()


def best_route(vertical: Sequence[Taps], horizontal: Sequence[Taps], rows: int) -> Route:
    across = sum(len(taps.weights) for taps in horizontal)
    direct = Route(across + sum(len(taps.weights) for taps in vertical))
    shortcuts = [taps.shortcut for taps in vertical if taps.shortcut]
    if not shortcuts:
        return direct
    step, down = shortcuts[0].step, len(shortcuts[0].down)
    up = sum(len(shortcut.up) for shortcut in shortcuts)
    # The decimated rows reach beyond the image, and unpaired taps cost half as much again.
    short = Route(((down + across) * (1 + down / rows) + 1.5 * up) / step, shortcuts)
    return short if short.cost < direct.cost else direct


def filter_planes(
    source: Array,
    target: Array,
    top: int,
    vertical: Sequence[Taps],
    horizontal: Sequence[Taps],
    extension: Extension,
    real: np.dtype,
) -> None:
    """Convolve with the sum of `vertical[k]` times `horizontal[k]`."""
    planes, rows, samples = target.shape
    route = best_route(vertical, horizontal, source.shape[1])
    across = _Across.of(horizontal, extension, samples, real)
    pieces = min(thread_count(), 1 + int(target.size * route.cost) // _WORTH_A_THREAD)
    band_rows = -(-rows // -(-pieces // planes))
    if route.shortcuts:
        band = _decimating(route.shortcuts, horizontal, across, extension)
        reduced_rows = max(_REDUCED_BYTES // (samples * real.itemsize), 128)
        band_rows = -(-band_rows // -(-band_rows // (reduced_rows * route.shortcuts[0].step)))
    else:
        band = _direct(vertical, across, extension)

    def work(piece: tuple[slice, slice]) -> None:
        band(source[piece[0]], target[piece], top + piece[1].start)

    parallel_map(work, list(product(spans(planes, -(-planes // pieces)), spans(rows, band_rows))))


@dataclass(frozen=True)
class _Across:
    """The horizontal half of a call to the loops."""

    level: Array
    weights: Array
    beside: Array
    real: np.dtype

    @staticmethod
    def of(horizontal: Sequence[Taps], extension: Extension, samples: int, real: np.dtype) -> "_Across":
        level = np.array(extension.level)
        weights = stack_centred([taps.weights[::-1] for taps in horizontal])
        radius, columns = weights.shape[1] // 2, samples // len(level)
        positions = np.concatenate([np.arange(-radius, 0), np.arange(columns, columns + radius)])
        index, weight = (part[:, None] for part in extension.locate(positions, columns))
        beside = loops.outside(index * len(level) + np.arange(len(level)), weight, (1 - weight) * level)
        return _Across(level, weights, beside, real)

    def then(self, vertical: Array, source: Array, target: Array, rows: Array, phase: int = 0, step: int = 1) -> None:
        terms, _, height = vertical.shape
        ring_lines = terms * (height + 8 * step)
        widest = max(_RING_BYTES // (ring_lines * self.real.itemsize), 4 * len(self.beside), 128)
        samples = source.shape[2]
        tile = -(-samples // -(-samples // widest) // 128) * 128
        double = self.real == np.float64
        loops.correlate(source, target, self.level, self.weights, self.beside, vertical, rows, phase, step, tile, double)


def _extended_rows(extension: Extension, start: int, stop: int, length: int) -> Array:
    index, weight = extension.locate(np.arange(start, stop), length)
    return loops.outside(index, weight, 1 - weight)


def _direct(vertical: Sequence[Taps], across: _Across, extension: Extension) -> Band:
    weights = stack_centred([taps.weights[::-1] for taps in vertical])[:, None]
    radius = weights.shape[2] // 2

    def band(source: Array, target: Array, top: int) -> None:
        rows = _extended_rows(extension, top - radius, top + target.shape[1] + radius, source.shape[1])
        across.then(weights, source, target, rows)

    return band


def _decimating(shortcuts: Sequence[Shortcut], horizontal: Sequence[Taps], across: _Across, extension: Extension) -> Band:
    """Keep every step-th row, filter those few horizontally, and interpolate the rest.

    The horizontal taps grow with the step while the rows thin out by it, so the cost is constant.
    """
    step, down = shortcuts[0].step, shortcuts[0].down
    up = stack_centred([shortcut.up for shortcut in shortcuts])
    radius = up.shape[1] // 2
    before, after = radius // step, -(-radius // step)
    offsets = np.arange(step)[:, None] - step * np.arange(-before, after + 1)
    phases = np.where(np.abs(offsets) <= radius, up.take(offsets + radius, axis=1, mode="clip"), 0)
    # Each phase sums to 1 by itself, so that a flat image gets no stripes.
    phases /= sum(taps.total * term.sum(axis=1, keepdims=True) for taps, term in zip(horizontal, phases, strict=True))
    untouched = _Across(across.level, np.ones((1, 1)), across.beside[:0], across.real)

    def band(source: Array, target: Array, top: int) -> None:
        first, last = top // step - before, (top + target.shape[1] - 1) // step + after
        reach = len(down) // 2
        rows = _extended_rows(extension, first * step - reach, last * step + reach + 1, source.shape[1])
        reduced = np.empty((1, last - first + 1, source.shape[2]), across.real)
        kept = _extended_rows(extension, 0, reduced.shape[1], reduced.shape[1])
        for plane in spans(len(source), 1):
            untouched.then(down[None, None], source[plane], reduced, rows, step=step)
            across.then(phases, reduced, target[plane], kept, phase=top % step)

    return band
