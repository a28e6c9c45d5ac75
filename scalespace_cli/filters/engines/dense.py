"""Direct 2-D convolution: a dense kernel tap by tap, or a box by running sums.

Each function convolves `source`, a (rows, columns, channels) image, into `target`.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ...native import loops
from ...support.arrays import Array
from ...support.threads import parallel_map, spans, thread_count
from .planes import Planes, threads_worth

# Measured: an FFT in float64 costs about this many taps. The rows under a taller kernel would not stay in cache.
_TRANSFORM_COST = 256
_TALLEST = 128
_SHORTEST = 3
_BOX_COST = 16


def suits_taps(kernel: Array) -> bool:
    """Whether direct convolution is cheaper than an FFT. It skips the zeros at the ends of each column."""
    if kernel.ndim != 2 or len(kernel) > _TALLEST:
        return False
    if max(len(kernel), _SHORTEST) * kernel.shape[1] <= _TRANSFORM_COST:
        return True
    used = kernel[:, kernel.any(axis=0)] != 0
    heights = len(kernel) - used.argmax(axis=0) - used[::-1].argmax(axis=0)
    return int(np.maximum(heights, _SHORTEST).sum()) <= _TRANSFORM_COST


def by_taps(source: Array, target: Array, kernel: Array, planes: Planes) -> None:
    """`kernel` has odd sides."""
    if len(kernel) < _SHORTEST:
        kernel = np.pad(kernel, [(1, 1), (0, 0)])
    down, across = ((size // 2, size // 2) for size in kernel.shape)
    _in_bands(
        partial(band_by_taps, kernel, planes), source, target, planes, down, across, int(np.count_nonzero(kernel))
    )


def band_by_taps(kernel: Array, planes: Planes, source: Array, target: Array, rows: Array, border: Array) -> None:
    columns = np.ascontiguousarray(kernel[::-1, ::-1].T)  # The loops correlate.
    tile = planes.tile(len(kernel) + 8, planes.samples + len(border), len(border))
    loops.correlate_dense(
        source, target, planes.fill, rows, columns, border, tile, planes.double_precision, planes.divisor
    )


def box(source: Array, target: Array, down: tuple[int, int], across: tuple[int, int], planes: Planes) -> None:
    """Sum integers in float64 over a box. `down` and `across` are its extents (before, after) each pixel."""
    margin, height, width = across[0] * source.shape[2], sum(down) + 1, sum(across) + 1

    def band(source: Array, target: Array, rows: Array, border: Array) -> None:
        border = loops.extended_samples(border["index"], border["weight"], border["offset"] * height)
        loops.sum_box(source, target, planes.fill, rows, border, margin, height, width, planes.divisor)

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


@lru_cache(maxsize=4)  # Building these takes a tenth of the time of a 3 x 3 convolution of 4 megapixels.
def _borders(planes: Planes, down: tuple[int, int], across: tuple[int, int]) -> tuple[Array, Array]:
    return planes.extended_rows(-down[0], planes.rows + down[1]), planes.border(*across)
