"""Taps along the rows and the columns of planes, in bands that threads share.

There are three routes to one result: directly, through decimated rows, and along diagonals.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from ...arrays import Array
from ...native import loops, memory
from ...threads import parallel_map, spans, thread_count
from ..extension import Extension
from ..factors import Decimation, Diagonals, Taps, stack_centred

_RING_BYTES = 768 << 10  # Leaves room in a second-level cache of 1 MB.
_SCRATCH_BYTES = 4 << 20  # For the rows that lie between two passes, in each thread.
_WORTH_A_THREAD = 1 << 22  # Multiply-adds.
_LONGEST_RING_STEP = 5
_UNTOUCHED = np.ones((1, 1))

Band = Callable[[Array, Array], None]
"""Filters source planes into one band of the result."""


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
    frame = _Frame(source.shape[1], source.shape[2], extension, real)
    pieces = _plan(frame, tuple(vertical), tuple(horizontal), len(source), top, target.shape[1], thread_count())
    parallel_map(lambda piece: piece[2](source[piece[0]], target[piece[:2]]), pieces)


def cost(vertical: Sequence[Taps], horizontal: Sequence[Taps], rows: int) -> float:
    """In taps for each sample, by the best route."""
    return min(_costs(vertical, horizontal, rows))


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
def _plan(
    frame: "_Frame",
    vertical: tuple[Taps, ...],
    horizontal: tuple[Taps, ...],
    planes: int,
    top: int,
    rows: int,
    threads: int,
) -> list[tuple[slice, slice, Band]]:
    direct, short = _costs(vertical, horizontal, frame.rows)
    shortcut = vertical[0].shortcut if short < direct else None
    threads = min(threads, 1 + int(planes * rows * frame.samples * min(direct, short)) // _WORTH_A_THREAD)
    bands = -(-threads // planes)
    if shortcut:
        kept_rows = max(_SCRATCH_BYTES // (frame.samples * frame.real.itemsize), 128)
        bands *= -(-rows // (bands * kept_rows * (shortcut.step if isinstance(shortcut, Decimation) else 1)))

    def route(start: int, stop: int) -> Band:
        if isinstance(shortcut, Diagonals):
            return _along_diagonals(frame, start, stop, shortcut)
        return (_decimated if shortcut else _direct)(frame, start, stop, vertical, horizontal)

    routes = [(band, route(top + band.start, top + band.stop)) for band in spans(rows, -(-rows // bands))]
    return [(some, *routed) for some, routed in product(spans(planes, -(-planes // threads)), routes)]


@dataclass(frozen=True)
class _Frame:
    """The size of the source's planes, and how they extend."""

    rows: int
    samples: int
    extension: Extension
    real: np.dtype

    def extended_rows(self, start: int, stop: int) -> Array:
        index, weight = self.extension.locate(np.arange(start, stop), self.rows)
        return loops.outside(index, weight, 1 - weight)

    def beside(self, radius: int) -> Array:
        level = np.array(self.extension.level)
        columns = self.samples // len(level)
        positions = np.concatenate([np.arange(-radius, 0), np.arange(columns, columns + radius)])
        index, weight = (part[:, None] for part in self.extension.locate(positions, columns))
        return loops.outside(index * len(level) + np.arange(len(level)), weight, (1 - weight) * level)

    def tile(self, lines: int, samples: int, margins: int = 0) -> int:
        widest = max(_RING_BYTES // (lines * self.real.itemsize), 4 * margins, memory.TILE_UNIT)
        return -(-samples // -(-samples // widest) // memory.TILE_UNIT) * memory.TILE_UNIT

    def correlation(
        self,
        rows: Array,
        vertical: Array,
        horizontal: Array,
        margin: int,
        phase: int = 0,
        step: int = 1,
        slant: int = 0,
    ) -> Band:
        """One call of the loop, on rows that are extended by `margin` pixels to each side."""
        level, beside = np.array(self.extension.level), self.beside(margin)
        tile = self.tile(len(vertical) * (vertical.shape[2] + 8 * step), self.samples + len(beside), len(beside))
        double = self.real == np.float64
        return lambda source, target: loops.correlate(
            source, target, level, rows, vertical, horizontal, beside, phase, step, slant, tile, double
        )


def _table(factors: Sequence[Taps]) -> Array:
    return stack_centred([taps.weights[::-1] for taps in factors])  # The loops correlate.


def _in_order(count: int) -> Array:
    return loops.outside(np.arange(count), np.ones(count), np.zeros(count))


def _direct(frame: _Frame, start: int, stop: int, vertical: Sequence[Taps], horizontal: Sequence[Taps]) -> Band:
    down, across = _table(vertical), _table(horizontal)
    rows = frame.extended_rows(start - down.shape[1] // 2, stop + down.shape[1] // 2)
    return frame.correlation(rows, down[:, None], across, across.shape[1] // 2)


def _decimated(frame: _Frame, start: int, stop: int, vertical: Sequence[Taps], horizontal: Sequence[Taps]) -> Band:
    """Keep every step-th row, filter those few horizontally, and interpolate the rest.

    The horizontal taps grow with the step while the rows thin out by it, so the cost is constant.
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

    first, last = start // step - before, (stop - 1) // step + after
    rows = frame.extended_rows(first * step - len(down) // 2, last * step + len(down) // 2 + 1)
    level, tile = np.array(frame.extension.level), frame.tile(48, frame.samples)
    interpolate = frame.correlation(_in_order(last - first + 1), phases, across, across.shape[1] // 2, start % step)

    def streamed(source: Array, kept: Array) -> None:
        loops.decimate(source, kept, level, rows, down[None, None], step, tile)

    # While the rows under the taps fit the cache, a ring of them lets equal taps share their multiplication.
    decimate = (
        frame.correlation(rows, down[None, None], _UNTOUCHED, 0, step=step) if step <= _LONGEST_RING_STEP else streamed
    )

    def band(source: Array, target: Array) -> None:
        kept = memory.scratch(last - first + 1, frame.samples, frame.real)
        for plane in spans(len(source), 1):
            decimate(source[plane], kept)
            interpolate(kept, target[plane])

    return band


def _along_diagonals(frame: _Frame, start: int, stop: int, kernel: Diagonals) -> Band:
    """Three trips over a band that is extended once, by what all of them will use up."""
    diagonal, slanted = kernel.diagonal[None, None], len(kernel.diagonal) // 2
    reach, margin = len(kernel.vertical) // 2 + 2 * slanted, len(kernel.horizontal) // 2 + 2 * slanted
    rows, count = frame.extended_rows(start - reach, stop + reach), stop - start + 2 * slanted
    straight = frame.correlation(rows, kernel.vertical[None, None], kernel.horizontal[None], margin)
    falling = frame.correlation(_in_order(count + 2 * slanted), diagonal, _UNTOUCHED, 0, slant=1)
    rising = frame.correlation(_in_order(count), diagonal, _UNTOUCHED, 0, slant=-1)
    lean = 2 * slanted * len(frame.extension.level or ())

    def band(source: Array, target: Array) -> None:
        first = memory.scratch(count + 2 * slanted, frame.samples + 2 * lean, frame.real)
        second = memory.scratch(count, frame.samples + lean, frame.real)
        straight(source, first)
        falling(first, second)
        rising(second, target)

    return band
