"""Kernels that are taken whole rather than axis by axis: a box by running sums, or a table by taps.

Each function convolves `source`, an image in the package's layout, into `target`.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ...native import loops
from ...support.arrays import Array
from ...support.threads import parallel_map, spans, thread_count
from .planes import Planes, threads_worth

# Measured: a transform in float64 costs about this many taps. A taller table's rows would not stay in cache.
_TRANSFORM_COST = 256
_TALLEST = 128
_SHORTEST = 3
_BOX_COST = 16


def suits_taps(table: Array) -> bool:
    """Whether taps cost less than a transform. They skip the zeros at the ends of each column."""
    if table.ndim != 2 or len(table) > _TALLEST:
        return False
    if max(len(table), _SHORTEST) * table.shape[1] <= _TRANSFORM_COST:
        return True
    used = table[:, table.any(axis=0)] != 0
    heights = len(table) - used.argmax(axis=0) - used[::-1].argmax(axis=0)
    return int(np.maximum(heights, _SHORTEST).sum()) <= _TRANSFORM_COST


def by_taps(source: Array, target: Array, table: Array, planes: Planes) -> None:
    """`table` has odd sides."""
    if len(table) < _SHORTEST:
        table = np.pad(table, [(1, 1), (0, 0)])
    down, across = ((size // 2, size // 2) for size in table.shape)
    _in_bands(partial(band_by_taps, table, planes), source, target, planes, down, across, int(np.count_nonzero(table)))


def band_by_taps(table: Array, planes: Planes, source: Array, target: Array, rows: Array, border: Array) -> None:
    columns = np.ascontiguousarray(table[::-1, ::-1].T)  # The loops correlate.
    tile = planes.tile(len(table) + 8, planes.samples + len(border), len(border))
    loops.correlate_dense(
        source, target, planes.level, rows, columns, border, tile, planes.double_precision, planes.divisor
    )


def box(source: Array, target: Array, down: tuple[int, int], across: tuple[int, int], planes: Planes) -> None:
    """Sum whole numbers over the pixels so far (before, after) each one, in float64."""
    margin, height, width = across[0] * source.shape[2], sum(down) + 1, sum(across) + 1

    def band(source: Array, target: Array, rows: Array, border: Array) -> None:
        border = loops.extended_samples(border["index"], border["weight"], border["offset"] * height)
        loops.sum_box(source, target, planes.level, rows, border, margin, height, width, planes.divisor)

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
    rows, border = _borders(planes, down, across)
    threads = threads_worth(source.size * cost, thread_count())
    parallel_map(
        lambda part: band(source, target[:, part], rows[part.start : part.stop + sum(down)], border),
        spans(planes.rows, -(-planes.rows // threads)),
    )


@lru_cache(maxsize=4)  # Making them takes a tenth as long as a table of 3 x 3 on four megapixels.
def _borders(planes: Planes, down: tuple[int, int], across: tuple[int, int]) -> tuple[Array, Array]:
    return planes.extended_rows(-down[0], planes.rows + down[1]), planes.border(*across)
