"""Kernels that are taken whole rather than axis by axis: a box by running sums, a table by taps or by transform.

Each function convolves `source`, an image in the package's layout, into `target`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...native import loops
from ...threads import parallel_map, spans, thread_count
from ..extension import Extension
from ..kernels import wrapped
from .planes import Planes, threads_worth

# Measured: a transform costs about this many taps of a table. A taller table's rows would not stay in cache.
_TRANSFORM_COST = 1200
_TALLEST = 128
_SHORTEST = 3
_BOX_COST = 16


def suits_taps(table: Array) -> bool:
    """Whether taps cost less than a transform. They skip the zeros at the ends of each column."""
    if table.ndim != 2 or len(table) > _TALLEST:
        return False
    used = table[:, table.any(axis=0)] != 0
    heights = len(table) - used.argmax(axis=0) - used[::-1].argmax(axis=0)
    return bool(np.maximum(heights, _SHORTEST).sum() <= _TRANSFORM_COST)


def by_taps(source: Array, target: Array, table: Array, planes: Planes) -> None:
    """`table` has odd sides."""
    if len(table) < _SHORTEST:
        table = np.pad(table, [(1, 1), (0, 0)])
    columns = np.ascontiguousarray(table[::-1, ::-1].T)  # The loops correlate.
    reach, beside = len(table) // 2, planes.beside(len(columns) // 2, len(columns) // 2)
    tile = planes.tile(len(table) + 8, planes.samples + len(beside), len(beside))

    def band(source: Array, target: Array, rows: Array) -> None:
        loops.correlate_table(
            source, target, planes.level, rows, columns, beside, tile, planes.double_precision, planes.divisor
        )

    _in_bands(band, source, target, planes, (reach, reach), np.count_nonzero(table))


def box(source: Array, target: Array, down: tuple[int, int], across: tuple[int, int], planes: Planes) -> None:
    """Sum whole numbers over the pixels so far (before, after) each one."""
    beside, margin = planes.beside(*across), across[0] * source.shape[2]
    height, width = sum(down) + 1, sum(across) + 1

    def band(source: Array, target: Array, rows: Array) -> None:
        loops.sum_box(
            source, target, planes.level, rows, beside, margin, height, width, planes.double_precision, planes.divisor
        )

    _in_bands(band, source, target, planes, down, _BOX_COST)


def _in_bands(
    band: Callable[[Array, Array, Array], None],
    source: Array,
    target: Array,
    planes: Planes,
    reach: tuple[int, int],
    cost: float,
) -> None:
    source, target = (image.reshape(1, planes.rows, planes.samples) for image in (source, target))
    threads = threads_worth(source.size * cost, thread_count())
    parallel_map(
        lambda rows: band(source, target[:, rows], planes.extended_rows(rows.start - reach[0], rows.stop + reach[1])),
        spans(planes.rows, -(-planes.rows // threads)),
    )


def by_transform(
    source: Array, target: Array, table: Array, extension: Extension, real: np.dtype, finish: Callable[[Array], Array]
) -> None:
    """In any number of axes, a channel at a time. `finish` turns a channel's sums into values for the target."""
    from scipy import fft

    if source.dtype.kind == "f" and not np.isfinite(source).all():
        raise loops.NotFiniteError
    widths = []
    for length, size in zip(source.shape, table.shape, strict=False):
        padded, period = fft.next_fast_len(length + size, real=True), extension.period(length)
        widths.append((0, period - length) if period and period <= padded else (size // 2, padded - length - size // 2))
    shape = tuple(length + sum(width) for length, width in zip(source.shape, widths, strict=False))
    window = tuple(slice(before, before + length) for (before, _), length in zip(widths, source.shape, strict=False))
    forward = partial(fft.rfftn, workers=thread_count())
    response = forward(wrapped(table, shape, real))

    for channel, level in enumerate(extension.level or ()):
        alone = replace(extension, level=(level,))
        spectrum = forward(alone.pad(source[..., channel, None].astype(real), widths)[..., 0])
        spectrum *= response
        target[..., channel] = finish(fft.irfftn(spectrum, shape, overwrite_x=True, workers=thread_count())[window])
