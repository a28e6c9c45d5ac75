"""Local noise estimation, which sets the detection thresholds.

Photon noise grows with brightness, so the noise is measured locally: high-pass energy is averaged over small cells, and
each tile takes the median of the cells around it. Cells and tiles are aligned to the corner of the full image, so a
block gets the same values as the full image. Each plane of a volume is measured separately.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..filters.extension import Extension
from ..filters.separable import IDENTITY, Taps, Term
from ..support.arrays import Array, float_type
from .gaussian_derivatives import filtered, noise_gain

SIGNIFICANCE = 7
"""The threshold, in standard deviations. Gaussian noise exceeds it once in 10^12, leaving room for estimation error."""

_STRIDE, _CELL, _TILE, _WINDOW = 2, 8, 32, 64  # In pixels.
NOISE_REACH = (_TILE + _WINDOW) // 2 + 3

_FINE, _COARSE = Taps(np.array([1.0, -2, 1])), Taps(np.array([1.0, 1, -2, -2, 1, 1, 0]))
_MEAN = Taps(np.array([0.25, 0.5, 0.25]))
_BORDER = Extension("mirror")
_MAX_QUARTILE_RATIO = 2.3  # For pure noise, the largest ratio of the quartiles of the cells' deviations.
_MAX_SKEWNESS = 0.25  # For pure noise, the largest median skewness of the cells.
_MAX_RISE = 4
_MIN_KNOWN = 0.2  # The fraction of a cell that must be known for it to count.
_ROUNDING = {np.dtype(np.float32): 1e-5, np.dtype(np.float64): 1e-13}  # The filters' relative rounding error.


@dataclass(frozen=True, eq=False)
class Noise:
    deviations: Array
    """The standard deviation of the noise in each tile."""
    floors: Array
    """For each tile, the response that rounding alone can produce."""
    skipped: tuple[int, ...]
    """The rows and columns of the first tile that lie before the block."""

    @staticmethod
    def of(values: Array, known: Array | None, origin: Array, *, integer_valued: bool) -> "Noise":
        """`values` have been filled in where they are not `known`."""
        skipped = tuple(int(start) % _TILE for start in origin[-2:])
        known_fraction: Array | float = 1.0
        if known is not None:
            known_fraction = _cell_means(_sampled(filtered(known, _in_planes(_MEAN, known.ndim), _BORDER), skipped))
        fine, coarse = (_Band.of(values, taps, known_fraction, skipped) for taps in (_FINE, _COARSE))
        if integer_valued:
            floors = np.full_like(fine.median, 0.5)
        else:
            sizes = _windows(_cell_means(np.abs(_sampled(values, skipped))))
            floors = np.fmax.reduce(sizes, axis=-1) * _ROUNDING[float_type(values.dtype)]
        return Noise(_at_large_scales(fine, coarse), floors, skipped)

    def at_least(self, deviation: float) -> "Noise":
        return replace(self, deviations=np.maximum(self.deviations, deviation))

    def thresholds(self, gain: float) -> Array:
        """The threshold in each tile, for a filter whose `noise_gain` is `gain`."""
        return np.asarray(np.maximum(SIGNIFICANCE * gain * self.deviations, self.floors))

    def tiles_at(self, pixels: tuple[Array, ...]) -> tuple[Array, ...]:
        """Convert pixel indices within the block to tile indices."""
        return *pixels[:-2], *((along + skip) // _TILE for along, skip in zip(pixels[-2:], self.skipped, strict=True))


def jpeg_deviation(steps: Sequence[int]) -> float:
    """The noise that JPEG adds at the scales of blobs, from its quantisation table of 64 `steps`.

    It cannot be measured from the image: faint noise is quantised to zero in most blocks, and to one full step, which
    looks like a blob, in a few.
    """
    return max(steps[0], steps[1], steps[8], steps[9]) / 3


@dataclass(frozen=True, eq=False)
class _Band:
    """Statistics of one frequency band over the cells around each tile, as deviations of equivalent white noise."""

    lower_quartile: Array
    median: Array
    upper_quartile: Array
    skewness: Array

    @staticmethod
    def of(values: Array, taps: Taps, known_fraction: Array | float, skipped: tuple[int, ...]) -> "_Band":
        terms = _in_planes(taps, values.ndim)
        detail = _sampled(filtered(values, terms, _BORDER), skipped)
        power = np.square(detail, dtype=np.float64)
        energies = _cell_means(power)
        # A flat cell is clipped or masked, and says nothing of the noise beside it.
        energies[(energies == 0) | (known_fraction < _MIN_KNOWN)] = np.nan
        skews = _cell_means(np.multiply(power, detail, out=power)) / energies / np.sqrt(energies)
        # Filling a gap removes noise from this band, but copies its neighbours' noise into the bands of blobs.
        deviations = np.sqrt(energies) / known_fraction / noise_gain(terms)
        lower, median, upper = _quartiles(_windows(deviations))
        return _Band(lower, median, upper, _quartiles(_windows(skews))[1])


def _at_large_scales(fine: _Band, coarse: _Band) -> Array:
    """The noise level at the scales of features, extrapolated from two bands.

    JPEG, demosaicing and resampling remove the finest noise, so the rise from the fine band to the coarse one is
    extrapolated. But small spots also fall in the coarse band. Sparse spots make the cells unequal, and then the rise
    is capped. Dense spots skew every cell, and then the coarse band is ignored.
    """
    rise = np.divide(coarse.median, fine.median, out=np.ones_like(fine.median), where=fine.median > 0).clip(1, 16)
    rise = np.where(
        coarse.upper_quartile <= _MAX_QUARTILE_RATIO * coarse.lower_quartile, rise**1.5, np.minimum(rise, _MAX_RISE)
    )
    return np.asarray(fine.median * np.where(np.abs(coarse.skewness) <= _MAX_SKEWNESS, rise, 1))


def _quartiles(windows: Array) -> Array:
    """The three quartiles of each window along a new first axis, ignoring NaN. An empty window gives 0."""
    ordered = np.sort(windows)  # NaN comes last.
    ranks = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True) * np.arange(1, 4) // 4
    return np.asarray(np.moveaxis(np.nan_to_num(np.take_along_axis(ordered, ranks, -1)), -1, 0))


def _in_planes(taps: Taps, axes: int) -> list[Term]:
    return [(*[IDENTITY] * (axes - 2), taps, taps)]


def _sampled(values: Array, skipped: tuple[int, ...]) -> Array:
    """Every other row and column, which is enough to measure noise, padded to whole tiles."""
    kept = values[..., skipped[0] % _STRIDE :: _STRIDE, skipped[1] % _STRIDE :: _STRIDE]
    widths = [(0, 0)] * (values.ndim - 2)
    for skip, length, count in zip(skipped, values.shape[-2:], kept.shape[-2:], strict=True):
        before, tiles = -(-skip // _STRIDE), -(-(skip + length) // _TILE)
        widths.append((before, tiles * _TILE // _STRIDE - before - count))
    return np.pad(kept, widths, "symmetric")


def _cell_means(samples: Array) -> Array:
    side = _CELL // _STRIDE
    rows = reduce(np.add, (samples[..., first::side, :] for first in range(side)))
    return np.asarray(reduce(np.add, (rows[..., first::side] for first in range(side))) / side**2)


def _windows(cells: Array) -> Array:
    """For each tile the cells around it, along a last axis, with NaN for those beyond the block."""
    tile, window = _TILE // _CELL, _WINDOW // _CELL
    padded = np.pad(cells, [(0, 0)] * (cells.ndim - 2) + [((window - tile) // 2,) * 2] * 2, constant_values=np.nan)
    windows = sliding_window_view(padded, (window, window), axis=(-2, -1))[..., ::tile, ::tile, :, :]
    return np.asarray(windows.reshape(*windows.shape[:-2], -1))
