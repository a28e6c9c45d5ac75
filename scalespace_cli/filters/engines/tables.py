"""Kernels that are taken whole rather than axis by axis: a box by running sums, a table by taps or by transform.

Each function convolves `source`, an image in the package's layout, into `target`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...native import loops
from ...threads import parallel_map, spans, thread_count
from ..extension import Extension
from ..kernels import wrapped
from .planes import SMALL_JOB, Planes, threads_worth

# Measured: a transform costs about this many taps of a table. A taller table's rows would not stay in cache.
_TRANSFORM_COST = 400
_TALLEST = 128
_SHORTEST = 3
_BOX_COST = 16
_TILE_SAMPLES = 1 << 18


def suits_taps(table: Array, samples: int) -> bool:
    """Whether taps cost less than a transform. They skip the zeros at the ends of each column."""
    if table.ndim != 2 or len(table) > _TALLEST:
        return False
    if max(len(table), _SHORTEST) * table.shape[1] <= _TRANSFORM_COST:
        return True
    used = table[:, table.any(axis=0)] != 0
    heights = len(table) - used.argmax(axis=0) - used[::-1].argmax(axis=0)
    cost = int(np.maximum(heights, _SHORTEST).sum())
    return cost <= _TRANSFORM_COST or (cost * samples <= SMALL_JOB and cost <= 4 * _TRANSFORM_COST)


def by_taps(source: Array, target: Array, table: Array, planes: Planes) -> None:
    """`table` has odd sides."""
    if len(table) < _SHORTEST:
        table = np.pad(table, [(1, 1), (0, 0)])
    columns = np.ascontiguousarray(table[::-1, ::-1].T)  # The loops correlate.
    down, across = ((size // 2, size // 2) for size in table.shape)

    def band(source: Array, target: Array, rows: Array, beside: Array) -> None:
        tile = planes.tile(len(table) + 8, planes.samples + len(beside), len(beside))
        loops.correlate_table(
            source, target, planes.level, rows, columns, beside, tile, planes.double_precision, planes.divisor
        )

    _in_bands(band, source, target, planes, down, across, int(np.count_nonzero(table)))


def box(source: Array, target: Array, down: tuple[int, int], across: tuple[int, int], planes: Planes) -> None:
    """Sum whole numbers over the pixels so far (before, after) each one, in float64."""
    margin, height, width = across[0] * source.shape[2], sum(down) + 1, sum(across) + 1

    def band(source: Array, target: Array, rows: Array, beside: Array) -> None:
        beside = loops.extended_samples(beside["index"], beside["weight"], beside["offset"] * height)
        loops.sum_box(source, target, planes.level, rows, beside, margin, height, width, planes.divisor)

    _in_bands(band, source, target, planes, down, across, _BOX_COST)


def _in_bands(
    band: Callable[[Array, Array, Array, Array], None],
    source: Array,
    target: Array,
    planes: Planes,
    down: tuple[int, int],
    across: tuple[int, int],
    cost: float,
) -> None:
    source, target = (image.reshape(1, planes.rows, planes.samples) for image in (source, target))
    rows, beside = _borders(planes, down, across)
    threads = threads_worth(source.size * cost, thread_count())
    parallel_map(
        lambda part: band(source, target[:, part], rows[part.start : part.stop + sum(down)], beside),
        spans(planes.rows, -(-planes.rows // threads)),
    )


@lru_cache(maxsize=4)  # Making them takes a tenth as long as a table of 3 x 3 on four megapixels.
def _borders(planes: Planes, down: tuple[int, int], across: tuple[int, int]) -> tuple[Array, Array]:
    return planes.extended_rows(-down[0], planes.rows + down[1]), planes.beside(*across)


def by_transform(
    source: Array, target: Array, table: Array, extension: Extension, real: np.dtype, finish: Callable[[Array], Array]
) -> None:
    """In any number of axes, in tiles that stay in cache. `finish` turns a tile's sums into values for the target."""
    from scipy import fft

    side = round(_TILE_SAMPLES ** (1 / table.ndim))
    cuts = [_cut(length, size, side, extension) for length, size in zip(source.shape, table.shape, strict=False)]
    shape, margins = tuple(cut.size for cut in cuts), [cut.margin for cut in cuts]
    response = fft.rfftn(wrapped(table, shape, real), workers=thread_count())

    def convolve_tile(tile: tuple[slice, ...]) -> None:
        *core, channel = tile
        ranges = [
            range(part.start - margin, part.start - margin + size)
            for part, margin, size in zip(core, margins, shape, strict=True)
        ]
        alone = replace(extension, level=(extension.level or ())[channel])
        samples = alone.window(source[..., channel], ranges, real)[..., 0]
        if source.dtype.kind == "f" and not np.isfinite(samples).all():
            raise loops.NotFiniteError
        spectrum = fft.rfftn(samples, workers=thread_count())
        spectrum *= response
        sums = fft.irfftn(spectrum, shape, overwrite_x=True, workers=thread_count())
        crop = (slice(margin, margin + part.stop - part.start) for part, margin in zip(core, margins, strict=True))
        target[tile] = finish(sums[tuple(crop)])[..., None]

    parallel_map(convolve_tile, list(product(*(cut.cores for cut in cuts), spans(source.shape[-1], 1))))


class _Cut(NamedTuple):
    """One axis, cut into tiles."""

    size: int
    """Of the transform."""
    margin: int
    cores: list[slice]


def _cut(length: int, weights: int, side: int, extension: Extension) -> _Cut:
    from scipy.fft import next_fast_len

    cores = spans(length, max(side - weights + 1, 3 * weights))
    size = next_fast_len(-(-length // len(cores)) + weights - 1, real=True)
    period = extension.period(length)
    if period and period <= size:  # The transform wraps around just as the extension does.
        return _Cut(period, 0, [slice(0, length)])
    return _Cut(size, weights // 2, cores)
