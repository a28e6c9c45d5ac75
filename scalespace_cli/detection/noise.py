"""How strong a response must be to stand out from the noise around it.

Photon noise grows with brightness, so the noise is measured locally: the energy of the finest detail is averaged in
small cells, and each tile takes the median of the cells around it. Cells and tiles are counted from the corner of the
whole image, so a block finds the same values as the whole. Each plane of a volume has its own.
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
"""In standard deviations. Gaussian noise passes it once in 10^12 tries, which leaves room for the estimate's error."""

_STRIDE, _CELL, _TILE, _WINDOW = 2, 8, 32, 64  # In pixels.
NOISE_REACH = (_TILE + _WINDOW) // 2 + 3

_FINE, _COARSE = Taps(np.array([1.0, -2, 1])), Taps(np.array([1.0, 1, -2, -2, 1, 1, 0]))
_MEAN = Taps(np.array([0.25, 0.5, 0.25]))
_BORDER = Extension("mirror")
_EVEN = 2.3  # The most by which the quartiles of the cells' deviations differ, if there is only noise in them.
_SYMMETRIC = 0.25  # And the most that the middle cell's skewness is.
_MOST_RAISED = 4
_FEWEST_KNOWN = 0.2  # The share of a cell.
_ROUNDING = {np.dtype(np.float32): 1e-5, np.dtype(np.float64): 1e-13}  # Of the filters, as a share of the values.


@dataclass(frozen=True, eq=False)
class Noise:
    deviations: Array
    """For each tile."""
    floors: Array
    """For each tile, the response that rounding can give by itself."""
    skipped: tuple[int, ...]
    """The rows and columns of the first tile that lie before the block."""

    @staticmethod
    def of(values: Array, known: Array | None, origin: Array, *, whole_numbers: bool) -> "Noise":
        """`values` have been filled in where they are not `known`."""
        skipped = tuple(int(start) % _TILE for start in origin[-2:])
        share: Array | float = 1.0
        if known is not None:
            share = _cell_means(_sampled(filtered(known, _in_planes(_MEAN, known.ndim), _BORDER), skipped))
        fine, coarse = (_Band.of(values, taps, share, skipped) for taps in (_FINE, _COARSE))
        if whole_numbers:
            floors = np.full_like(fine.median, 0.5)
        else:
            sizes = _windows(_cell_means(np.abs(_sampled(values, skipped))))
            floors = np.fmax.reduce(sizes, axis=-1) * _ROUNDING[float_type(values.dtype)]
        return Noise(_at_large_scales(fine, coarse), floors, skipped)

    def at_least(self, deviation: float) -> "Noise":
        return replace(self, deviations=np.maximum(self.deviations, deviation))

    def thresholds(self, gain: float) -> Array:
        """For each tile, of a filter with that `noise_gain`."""
        return np.asarray(np.maximum(SIGNIFICANCE * gain * self.deviations, self.floors))

    def tiles_at(self, pixels: tuple[Array, ...]) -> tuple[Array, ...]:
        """The index of the tiles, from an index into the block."""
        return *pixels[:-2], *((along + skip) // _TILE for along, skip in zip(pixels[-2:], self.skipped, strict=True))


def jpeg_deviation(steps: Sequence[int]) -> float:
    """The noise that a JPEG adds at the scales of blobs, from the 64 steps to which it rounds each 8 x 8 block.

    It cannot be measured: faint noise is rounded to nothing in most blocks, and to a whole step, a blob, in a few.
    """
    return max(steps[0], steps[1], steps[8], steps[9]) / 3


@dataclass(frozen=True, eq=False)
class _Band:
    """What the cells around each tile hold in one band, as the deviations of white noise that would be as strong."""

    lower_quartile: Array
    median: Array
    upper_quartile: Array
    skewness: Array

    @staticmethod
    def of(values: Array, taps: Taps, known_share: Array | float, skipped: tuple[int, ...]) -> "_Band":
        terms = _in_planes(taps, values.ndim)
        detail = _sampled(filtered(values, terms, _BORDER), skipped)
        power = np.square(detail, dtype=np.float64)
        energies = _cell_means(power)
        # A flat cell is clipped or masked, and says nothing of the noise beside it.
        energies[(energies == 0) | (known_share < _FEWEST_KNOWN)] = np.nan
        skews = _cell_means(np.multiply(power, detail, out=power)) / energies / np.sqrt(energies)
        # Filling a gap hides its noise from this band, and repeats its neighbours' noise in the bands of blobs.
        deviations = np.sqrt(energies) / known_share / noise_gain(terms)
        lower, median, upper = _quartiles(_windows(deviations))
        return _Band(lower, median, upper, _quartiles(_windows(skews))[1])


def _at_large_scales(fine: _Band, coarse: _Band) -> Array:
    """The noise that features must be told from.

    JPEG, demosaicing and resampling remove the finest noise, so the coarse band counts, and its rise over the fine
    one is carried on. But small spots lie in that band too. Scattered ones leave some cells much quieter than others,
    and then the band may raise the estimate only so far. Crowded ones skew every cell, and then it says nothing.
    """
    rise = np.divide(coarse.median, fine.median, out=np.ones_like(fine.median), where=fine.median > 0).clip(1, 16)
    rise = np.where(coarse.upper_quartile <= _EVEN * coarse.lower_quartile, rise**1.5, np.minimum(rise, _MOST_RAISED))
    return np.asarray(fine.median * np.where(np.abs(coarse.skewness) <= _SYMMETRIC, rise, 1))


def _quartiles(windows: Array) -> Array:
    """Along a new first axis, of what is not NaN; or else 0."""
    ordered = np.sort(windows)  # NaN comes last.
    ranks = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True) * np.arange(1, 4) // 4
    return np.asarray(np.moveaxis(np.nan_to_num(np.take_along_axis(ordered, ranks, -1)), -1, 0))


def _in_planes(taps: Taps, axes: int) -> list[Term]:
    return [(*[IDENTITY] * (axes - 2), taps, taps)]


def _sampled(values: Array, skipped: tuple[int, ...]) -> Array:
    """Every other row and column, which say enough of the noise, continued to fill whole tiles."""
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
