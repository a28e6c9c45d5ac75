"""Large dense kernels, convolved by FFT: down the columns in C, or along every axis with SciPy.

Each function convolves `source`, an image with its channels last, into `target`.
"""

from collections.abc import Callable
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

_LONGEST_SIDE = 128  # Measured: for a wider kernel, direct taps along the rows cost more than a second FFT.
_TILE_SAMPLES = 1 << 18


def suits_column_fft(kernel: Array) -> bool:
    return kernel.ndim == 2 and max(kernel.shape) <= _LONGEST_SIDE


def by_column_fft(
    source: Array, target: Array, kernel: Array, planes: Planes, wanted: range, *, integer_sums: bool
) -> None:
    """`kernel` has odd sides. With `integer_sums`, the sums are rounded and so come out exact.

    Rows that are not `wanted` may be left as zeros.
    """
    source, target = (image.reshape(1, planes.rows, planes.samples) for image in (source, target))
    height, width = kernel.shape
    # The FFT length: a power of two of at least three kernel heights, or for a short image, enough for half of it.
    size = 1 << min(max(3 * height, 32), height + planes.rows // 2).bit_length()
    response = np.fft.ifft(kernel[::-1, ::-1], size, axis=0).astype(np.result_type(planes.real, np.complex64), "C")
    twiddles = np.exp(-2j * np.pi * np.arange(size // 2) / size)
    rows, border = planes.extended_rows(-(height // 2), planes.rows + height // 2), planes.border(*[width // 2] * 2)
    tile = planes.tile(3 * size, planes.samples, len(border))
    rows_per_call = 2 * (size - height + 1)  # Independent of the thread count, so that the rounding errors are too.

    def two_bands(top: int) -> None:
        part, needed = target[:, top : top + rows_per_call], rows[top : top + rows_per_call + height - 1]
        try:
            loops.correlate_dense_fft(
                source,
                part,
                planes.fill,
                needed,
                response,
                twiddles,
                border,
                height,
                tile,
                integer_sums,
                planes.divisor,
            )
        # Also raised for huge values, such as a no-data marker of 1e20, whose rounding error an FFT would spread.
        except loops.NotFiniteError:
            band_by_taps(kernel, planes, source, part, needed, border)

    target[:, : wanted.start] = target[:, wanted.stop :] = 0
    parallel_map(two_bands, wanted[::rows_per_call])


def by_tiled_fft(
    source: Array, target: Array, kernel: Array, extension: Extension, real: np.dtype, finish: Callable[[Array], Array]
) -> None:
    """Overlap-save in any number of axes, with cache-sized tiles. `finish` converts a tile's sums for the target."""
    from scipy import fft

    side = round(_TILE_SAMPLES ** (1 / kernel.ndim))
    tilings = [
        _tile_axis(source.shape[axis], size, side, extension.along(axis)) for axis, size in enumerate(kernel.shape)
    ]
    shape, margins = tuple(tiling.size for tiling in tilings), [tiling.margin for tiling in tilings]
    response = fft.rfftn(wrapped(kernel, shape, real), workers=thread_count())

    def convolve_tile(tile: tuple[slice, ...]) -> None:
        *core, channel = tile
        ranges = [
            range(part.start - margin, part.start - margin + size)
            for part, margin, size in zip(core, margins, shape, strict=True)
        ]
        channel_extension = extension._replace(fill=(extension.fill or ())[channel])
        samples = channel_extension.window(source[..., channel], ranges, real)[..., 0]
        spectrum = fft.rfftn(samples, workers=thread_count())
        with np.errstate(over="ignore", invalid="ignore"):
            spectrum *= response
        sums = fft.irfftn(spectrum, shape, overwrite_x=True, workers=thread_count())
        if source.dtype.kind == "f" and not np.isfinite(sums).all():  # Missing pixels, or an overflow.
            raise loops.NotFiniteError
        crop = (slice(margin, margin + part.stop - part.start) for part, margin in zip(core, margins, strict=True))
        target[tile] = finish(sums[tuple(crop)])[..., None]

    parallel_map(convolve_tile, list(product(*(tiling.cores for tiling in tilings), spans(source.shape[-1], 1))))


class _AxisTiling(NamedTuple):
    """One axis, cut into tiles."""

    size: int
    """The length of the FFT."""
    margin: int
    cores: list[slice]


def _tile_axis(length: int, weights: int, side: int, extension: Extension) -> _AxisTiling:
    from scipy.fft import next_fast_len

    cores = spans(length, max(side - weights + 1, 3 * weights))
    size = next_fast_len(-(-length // len(cores)) + weights - 1, real=True)
    period = extension.period(length)
    if period and period <= size:  # The transform wraps around just as the extension does.
        return _AxisTiling(period, 0, [slice(0, length)])
    return _AxisTiling(size, weights // 2, cores)
