"""FIR filters of any length by FFT or DCT, applied to strips of lines that fit in cache."""

from collections.abc import Callable
from itertools import product
from typing import Literal

import numpy as np
from scipy import fft

from ...native.loops import NotFiniteError
from ...support.arrays import Array, cast
from ...support.threads import parallel_map, spans
from ..extension import Extension, fade_along
from ..separable import Taps

_STRIP_SAMPLES = 1 << 17


def filter_rows(source: Array, target: Array, factor: Taps, extension: Extension, real: np.dtype) -> None:
    planes, length, samples = source.shape
    convolve = _plan(factor.weights, extension, length, real)
    fill = np.resize(np.array(extension.fill), samples)
    width = min(samples, max(_STRIP_SAMPLES // length, 16))
    in_place = width == samples and np.may_share_memory(source, target)

    def work(piece: tuple[slice, slice]) -> None:
        strip = (piece[0], slice(None), piece[1])
        result = convolve(source[strip].astype(real, copy=not in_place), fill[piece[1]])
        if not np.isfinite(result[:, 0]).all():  # A transform spreads one bad sample over its whole line.
            raise NotFiniteError
        if not np.may_share_memory(result, target):
            target[strip] = cast(result, target.dtype)

    parallel_map(work, list(product(spans(planes, _STRIP_SAMPLES // (length * width)), spans(samples, width))))


def _plan(weights: Array, extension: Extension, length: int, real: np.dtype) -> Callable[[Array, Array], Array]:
    """The cheapest transform that is exact under `extension`, as a function of a strip and its fill value."""
    radius, period = len(weights) // 2, extension.period(length)

    def spectrum(size: int) -> Array:
        response = fft.rfft(np.bincount(np.arange(-radius, radius + 1) % size, weights, size))[:, None]
        return np.asarray(response.real, real) if symmetric else np.asarray(response, np.result_type(real, 1j))

    symmetric = np.array_equal(weights, weights[::-1])
    fast = period is not None and fft.next_fast_len(period) == period
    if period and fast and symmetric and extension.name in ("reflect", "mirror") and length > 1:
        kind: Literal[1, 2] = 2 if extension.name == "reflect" else 1
        response = spectrum(period)[:length]

        def by_cosines(strip: Array, _: Array) -> Array:
            transformed = fft.dct(strip, kind, axis=1, overwrite_x=True)
            transformed *= response
            return np.asarray(fft.idct(transformed, kind, axis=1, overwrite_x=True))

        return by_cosines

    padded = fft.next_fast_len(length + 2 * radius, real=True)
    size, before = (period, 0) if period and fast and period <= padded else (padded, radius)
    index, weight = extension.locate(np.arange(size) - before, length)
    response = spectrum(size)

    def by_fourier(strip: Array, fill: Array) -> Array:
        transformed = fft.rfft(fade_along(strip.take(index, axis=1), 1, weight, fill), axis=1)
        with np.errstate(invalid="ignore"):
            transformed *= response
        return np.asarray(fft.irfft(transformed, size, axis=1, overwrite_x=True)[:, before : before + length])

    return by_fourier
