"""The difference between two images that may differ in type and channels."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array, float_type, full_scale, scale_between, white_of
from ...support.threads import parallel_map, spans

Window = tuple[slice, slice]

_STRIP_SAMPLES = 1 << 17


class Raster(NamedTuple):
    """One plane of either image, without metadata."""

    pixels: Array
    """(H, W, C)"""
    file_dtype: np.dtype
    """The type whose full scale the values are measured in."""
    alpha: bool = False

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.pixels.shape[1], self.pixels.shape[0]

    @property
    def colour(self) -> Array:
        return self.pixels[..., :-1] if self.alpha else self.pixels

    @property
    def translucent(self) -> bool:
        # Reducing over the rows first reads memory in order, which is several times faster.
        return self.alpha and not self.pixels.min(axis=0)[:, -1].min() >= full_scale(self.file_dtype)


class RasterPair:
    """Two images of one size, converted on demand to common channels and to the units of the expected one."""

    def __init__(self, actual: Raster, expected: Raster) -> None:
        self.actual, self.expected = actual, expected
        self.white = white_of(expected.pixels, expected.file_dtype)
        # Alpha that is opaque in both images is left out, since it would only lower the mean error.
        self.with_alpha = actual.translucent or expected.translucent
        self.colours = max(actual.colour.shape[2], expected.colour.shape[2])
        self.shape = (*expected.pixels.shape[:2], self.colours + self.with_alpha)
        self.whole = slice(0, self.shape[0]), slice(0, self.shape[1])
        types = actual.pixels.dtype, expected.pixels.dtype
        self.same_layout = (
            types[0] == types[1] and actual.pixels.shape == expected.pixels.shape and actual.alpha == expected.alpha
        )
        self.real = np.result_type(*types, np.float32) if types[0] == types[1] else np.dtype(np.float64)
        # A float cannot hold k / 255 exactly, and that rounding must not count as a difference from the integer k.
        floats = [dtype for dtype in types if dtype.kind == "f"]
        self.relative_tolerance = (
            float(np.finfo(floats[0]).eps)
            if floats and scale_between(actual.file_dtype, expected.file_dtype) != 1
            else 0.0
        )

    @staticmethod
    def channels_compatible(actual: Raster, expected: Raster) -> bool:
        colours = {actual.colour.shape[2], expected.colour.shape[2]}
        return len(colours) == 1 or colours == {1, 3}

    def values(self, window: Window) -> tuple[Array, Array]:
        """Both images as floats. Where either is fully transparent, the colours are zeroed: only alpha counts."""
        actual, expected = self.values_of(self.actual, window), self.values_of(self.expected, window)
        if self.with_alpha:
            transparent = (actual[..., -1] == 0) | (expected[..., -1] == 0)
            actual[transparent, :-1] = expected[transparent, :-1] = 0
        return actual, expected

    def values_of(self, raster: Raster, window: Window) -> Array:
        """One image as floats, with the channels and units of the pair."""
        values = np.empty((*raster.pixels[window].shape[:2], self.shape[2]), self.real)
        values[..., : self.colours] = raster.colour[window]
        if self.with_alpha:
            values[..., -1] = raster.pixels[window][..., -1] if raster.alpha else full_scale(raster.file_dtype)
        own, file_dtype = raster.file_dtype, self.expected.file_dtype
        if scale_between(own, file_dtype) > 1:
            values *= scale_between(own, file_dtype)
        elif scale_between(own, file_dtype) < 1:
            values /= scale_between(file_dtype, own)
        return values

    def difference(self, window: Window) -> Array | None:
        """Actual minus expected, infinite where only one is NaN. None if the stored values are identical."""
        stored = self.actual.pixels[window], self.expected.pixels[window]
        integers = all(values.dtype.kind != "f" for values in stored)
        if self.same_layout and np.array_equal(*stored):
            return None
        if self.same_layout and integers and not self.actual.alpha:
            # Subtract 64-bit integers before converting, since large ones that differ may round to the same float.
            wide = stored[0].itemsize == 8
            return (
                np.subtract(*stored).view(np.int64).astype(self.real)
                if wide
                else np.asarray(np.subtract(*stored, dtype=self.real))
            )
        actual, expected = self.values(window)
        if integers:
            return np.asarray(actual - expected)
        with np.errstate(invalid="ignore", over="ignore"):
            difference: Array = actual - expected
            difference[np.isnan(difference)] = np.inf
            rounding = np.isfinite(difference) & (np.abs(difference) <= self.relative_tolerance * np.abs(expected))
        difference[rounding | (actual == expected) | (np.isnan(actual) & np.isnan(expected))] = 0
        return difference

    def difference_within(self, window: Window, ignored: Array | None) -> Array:
        """The difference over a whole window, computed in parallel strips. It is zero where `ignored`."""
        result = np.zeros(
            (*(part.stop - part.start for part in window), self.shape[2]), float_type(self.expected.pixels.dtype)
        )

        def fill(strip: Window) -> None:
            if (difference := self.difference(strip)) is not None:
                result[strip[0].start - window[0].start :][: len(difference)] = difference

        parallel_map(fill, strips(window, self.shape[2]))
        if ignored is not None:
            result[ignored[window]] = 0
        return result


def strips(window: Window, channels: int) -> list[Window]:
    """Split a window into strips that fit in cache."""
    rows, columns = window
    parts = spans(rows.stop - rows.start, _STRIP_SAMPLES // ((columns.stop - columns.start) * channels))
    return [(slice(rows.start + part.start, rows.start + part.stop), columns) for part in parts]


def largest_channel(values: Array) -> Array:
    """The maximum over the channels. NumPy's own reduction over a short last axis is many times slower."""
    return np.asarray(reduce(np.maximum, np.moveaxis(values, -1, 0)))
