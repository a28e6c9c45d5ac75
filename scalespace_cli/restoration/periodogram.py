"""Welch's estimate of an image's power spectrum: the mean periodogram of overlapping, tapered tiles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
from scipy import fft

from ..filters.kernel_notation import wrapped
from ..support.arrays import Array
from .padded_grid import frequencies, gradient_power

_MAX_TILES = 64


@dataclass(frozen=True, eq=False)
class Periodogram:
    power: Array
    """In the layout of a real FFT, and scaled so that white noise gives its variance."""
    shape: tuple[int, ...]
    """The shape of a tile."""

    @staticmethod
    def of(plane: Array, side: int, weight: Array | None = None) -> "Periodogram":
        """Tiles are at most `side` long. A smooth `weight` from 0 to 1 masks parts of the image."""
        shape = tuple(min(length, side) for length in plane.shape)
        window = taper(shape).astype(plane.dtype)
        max_per_axis = round(_MAX_TILES ** (1 / plane.ndim))
        corners = [
            np.linspace(0, full - part, min(1 + round(2 * (full - part) / part), max_per_axis)).astype(int)
            for full, part in zip(plane.shape, shape, strict=True)
        ]
        total, covered = np.zeros((*shape[:-1], shape[-1] // 2 + 1)), 0.0
        for corner in product(*corners):
            place = tuple(slice(start, start + length) for start, length in zip(corner, shape, strict=True))
            tile = plane[place]
            if weight is None:
                tile_weight, parts = window, [tile - np.average(tile, weights=window)]
            else:  # A mask leaks the strong low frequencies into the rest, so prewhiten by differencing.
                tile_weight = window * weight[place]
                parts = [np.diff(tile, axis=axis, append=tile.take([-1], axis)) for axis in range(tile.ndim)]
            total += sum(np.abs(fft.rfftn(part * tile_weight)) ** 2 for part in parts)
            covered += float((tile_weight * tile_weight).sum())
        if weight is not None:
            total /= np.maximum(gradient_power(shape, total.dtype), 1e-9)
        return Periodogram(total / max(covered, 1e-9), shape)

    def between(self, lowest: float, highest: float) -> Array:
        """The mask of the bins in a band, in cycles per pixel. The lowest few suffer from leakage, and are excluded."""
        axes = frequencies(self.shape, np.dtype(np.float64))
        cycles = sum((axis * length) ** 2 for axis, length in zip(axes, self.shape, strict=True))
        radius = np.sqrt(sum(axis**2 for axis in axes)) / (2 * math.pi)
        return np.asarray((cycles > (2 * math.pi * 2.5) ** 2) & (radius >= lowest) & (radius < highest))

    def transfer_power(self, kernel: Array) -> Array:
        """`|H|^2` as this estimate would measure it, with the taper's leakage into its zeros."""
        power = np.abs(fft.fftn(wrapped(kernel, self.shape, np.dtype(np.float32)))) ** 2
        for axis in range(power.ndim):
            power = (np.roll(power, 1, axis) + 4 * power + np.roll(power, -1, axis)) / 6
        return np.asarray(power[..., : self.shape[-1] // 2 + 1])


def taper(shape: Sequence[int]) -> Array:
    """Hann's window along every axis."""
    return np.asarray(reduce(np.multiply.outer, (np.hanning(length + 2)[1:-1] for length in shape)))
