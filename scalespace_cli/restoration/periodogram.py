"""The power of a picture at each frequency, averaged over tapered tiles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
from scipy import fft

from ..filters.kernel_notation import wrapped
from ..support.arrays import Array
from .padded_grid import frequencies, roughness

_MOST_TILES = 64


@dataclass(frozen=True, eq=False)
class Periodogram:
    power: Array
    """Laid out as a real transform. White noise gives its variance."""
    shape: tuple[int, ...]
    """Of a tile."""

    @staticmethod
    def of(plane: Array, side: int, weight: Array | None = None) -> "Periodogram":
        """Tiles are at most `side` long. A smooth `weight` from 0 to 1 leaves parts of the picture out."""
        shape = tuple(min(length, side) for length in plane.shape)
        window = taper(shape).astype(plane.dtype)
        most = round(_MOST_TILES ** (1 / plane.ndim))
        corners = [
            np.linspace(0, whole - part, min(1 + round(2 * (whole - part) / part), most)).astype(int)
            for whole, part in zip(plane.shape, shape, strict=True)
        ]
        total, covered = np.zeros((*shape[:-1], shape[-1] // 2 + 1)), 0.0
        for corner in product(*corners):
            place = tuple(slice(start, start + length) for start, length in zip(corner, shape, strict=True))
            tile = plane[place]
            if weight is None:
                share, parts = window, [tile - np.average(tile, weights=window)]
            else:  # Holes spread the strong low frequencies over the rest. A slope's spectrum is too flat for that.
                share = window * weight[place]
                parts = [np.diff(tile, axis=axis, append=tile.take([-1], axis)) for axis in range(tile.ndim)]
            total += sum(np.abs(fft.rfftn(part * share)) ** 2 for part in parts)
            covered += float((share * share).sum())
        if weight is not None:
            total /= np.maximum(roughness(shape, total.dtype), 1e-9)
        return Periodogram(total / max(covered, 1e-9), shape)

    def between(self, lowest: float, highest: float) -> Array:
        """Which bins lie in a band, in cycles per pixel. The taper smears the first few, so they never do."""
        axes = frequencies(self.shape, np.dtype(np.float64))
        cycles = sum((axis * length) ** 2 for axis, length in zip(axes, self.shape, strict=True))
        radius = np.sqrt(sum(axis**2 for axis in axes)) / (2 * math.pi)
        return np.asarray((cycles > (2 * math.pi * 2.5) ** 2) & (radius >= lowest) & (radius < highest))

    def passed_by(self, kernel: Array) -> Array:
        """`|H|^2` as these tiles see it: the taper leaks a little into its zeros."""
        power = np.abs(fft.fftn(wrapped(kernel, self.shape, np.dtype(np.float32)))) ** 2
        for axis in range(power.ndim):
            power = (np.roll(power, 1, axis) + 4 * power + np.roll(power, -1, axis)) / 6
        return np.asarray(power[..., : self.shape[-1] // 2 + 1])


def taper(shape: Sequence[int]) -> Array:
    """Hann's window along every axis."""
    return np.asarray(reduce(np.multiply.outer, (np.hanning(length + 2)[1:-1] for length in shape)))
