"""Tables that are too large for taps: down the columns by our own transform, or along every axis by SciPy's.

Each function convolves `source`, an image in the package's layout, into `target`.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...native import loops
from ...support.arrays import Array
from ...support.threads import parallel_map, spans, thread_count
from ..extension import Extension
from ..kernel_notation import wrapped
from .dense import band_by_taps
from .planes import Planes

_LONGEST_SIDE = 128  # Measured: the taps along the rows of a wider table cost more than a second transform.
_TILE_SAMPLES = 1 << 18


def suits_columns(table: Array) -> bool:
    return table.ndim == 2 and max(table.shape) <= _LONGEST_SIDE


def down_columns(source: Array, target: Array, table: Array, planes: Planes, *, whole: bool) -> None:
    """`table` has odd sides. If the sums are `whole` numbers, they come out exact."""
    source, target = (image.reshape(1, planes.rows, planes.samples) for image in (source, target))
    height, width = table.shape
    # A power of two, of which the margin takes a third at most; or for a short image, enough for half of it.
    size = 1 << min(max(3 * height, 32), height + planes.rows // 2).bit_length()
    response = np.fft.ifft(table[::-1, ::-1], size, axis=0).astype(np.result_type(planes.real, np.complex64), "C")
    twiddles = np.exp(-2j * np.pi * np.arange(size // 2) / size)
    rows, border = planes.extended_rows(-(height // 2), planes.rows + height // 2), planes.border(*[width // 2] * 2)
    tile = planes.tile(3 * size, planes.samples, len(border))
    together = 2 * (size - height + 1)  # Not by the number of threads, which would then change the last digits.

    def two_bands(top: int) -> None:
        part, needed = target[:, top : top + together], rows[top : top + together + height - 1]
        try:
            loops.correlate_dense_fft(
                source, part, planes.level, needed, response, twiddles, border, height, tile, whole, planes.divisor
            )
        except loops.NotFiniteError:  # Or a vast value, such as a map's 1e20 for no data, whose rounding would spread.
            band_by_taps(table, planes, source, part, needed, border)

    parallel_map(two_bands, range(0, planes.rows, together))


def in_tiles(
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
        spectrum = fft.rfftn(samples, workers=thread_count())
        with np.errstate(over="ignore", invalid="ignore"):
            spectrum *= response
        sums = fft.irfftn(spectrum, shape, overwrite_x=True, workers=thread_count())
        if source.dtype.kind == "f" and not np.isfinite(sums).all():  # Missing pixels, or an overflow.
            raise loops.NotFiniteError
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
