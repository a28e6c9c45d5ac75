"""The difference between two images that may be stored differently."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...support.arrays import Array, float_type, full_scale, scale_between, white_of
from ...support.threads import parallel_map, spans

Window = tuple[slice, slice]

_STRIP_SAMPLES = 1 << 17


@dataclass(frozen=True, eq=False)
class Side:
    pixels: Array
    """(H, W, C)"""
    units: np.dtype
    """The type on whose scale they are."""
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
        # Down the columns first, which reads the samples in their order and is several times faster.
        return self.alpha and not self.pixels.min(axis=0)[:, -1].min() >= full_scale(self.units)


class Pair:
    """Two images of one size, brought to the same channels and to the units of the expected one."""

    def __init__(self, actual: Side, expected: Side) -> None:
        self.actual, self.expected = actual, expected
        self.white = white_of(expected.pixels, expected.units)
        # Alpha that is opaque on both sides would only dilute the mean.
        self.with_alpha = actual.translucent or expected.translucent
        self.colours = max(actual.colour.shape[2], expected.colour.shape[2])
        self.shape = (*expected.pixels.shape[:2], self.colours + self.with_alpha)
        self.whole = slice(0, self.shape[0]), slice(0, self.shape[1])
        types = actual.pixels.dtype, expected.pixels.dtype
        self.alike = (
            types[0] == types[1] and actual.pixels.shape == expected.pixels.shape and actual.alpha == expected.alpha
        )
        self.real = np.result_type(*types, np.float32) if types[0] == types[1] else np.dtype(np.float64)
        # A float cannot hold k / 255 exactly; that is no difference from the integer k.
        floats = [dtype for dtype in types if dtype.kind == "f"]
        self.slack = (
            float(np.finfo(floats[0]).eps) if floats and scale_between(actual.units, expected.units) != 1 else 0.0
        )

    @staticmethod
    def channels_fit(actual: Side, expected: Side) -> bool:
        colours = {actual.colour.shape[2], expected.colour.shape[2]}
        return len(colours) == 1 or colours == {1, 3}

    def values(self, window: Window) -> tuple[Array, Array]:
        """Both sides as floats. Where either is transparent, only its alpha counts."""
        actual, expected = self.values_of(self.actual, window), self.values_of(self.expected, window)
        if self.with_alpha:
            unseen = (actual[..., -1] == 0) | (expected[..., -1] == 0)
            actual[unseen, :-1] = expected[unseen, :-1] = 0
        return actual, expected

    def values_of(self, side: Side, window: Window) -> Array:
        """One side as floats, with the channels and units that both share."""
        values = np.empty((*side.pixels[window].shape[:2], self.shape[2]), self.real)
        values[..., : self.colours] = side.colour[window]
        if self.with_alpha:
            values[..., -1] = side.pixels[window][..., -1] if side.alpha else full_scale(side.units)
        own, units = side.units, self.expected.units
        if scale_between(own, units) > 1:
            values *= scale_between(own, units)
        elif scale_between(own, units) < 1:
            values /= scale_between(units, own)
        return values

    def difference(self, window: Window) -> Array | None:
        """Actual minus expected; infinite where only one is missing. None if the stored values are the same."""
        stored = self.actual.pixels[window], self.expected.pixels[window]
        whole = all(values.dtype.kind != "f" for values in stored)
        if self.alike and np.array_equal(*stored):
            return None
        if self.alike and whole and not self.actual.alpha:
            # Floats cannot tell the largest 64-bit integers apart, but their difference they can hold.
            wide = stored[0].itemsize == 8
            return (
                np.subtract(*stored).view(np.int64).astype(self.real)
                if wide
                else np.asarray(np.subtract(*stored, dtype=self.real))
            )
        actual, expected = self.values(window)
        if whole:
            return np.asarray(actual - expected)
        with np.errstate(invalid="ignore", over="ignore"):
            difference: Array = actual - expected
            difference[np.isnan(difference)] = np.inf
            rounding = np.isfinite(difference) & (np.abs(difference) <= self.slack * np.abs(expected))
        difference[rounding | (actual == expected) | (np.isnan(actual) & np.isnan(expected))] = 0
        return difference

    def difference_within(self, window: Window, ignored: Array | None) -> Array:
        """As one array, and zero where `ignored`."""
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
    """Pieces that fit the cache."""
    rows, columns = window
    parts = spans(rows.stop - rows.start, _STRIP_SAMPLES // ((columns.stop - columns.start) * channels))
    return [(slice(rows.start + part.start, rows.start + part.stop), columns) for part in parts]


def largest_channel(values: Array) -> Array:
    """NumPy's own reduction over a short last axis is many times slower."""
    return np.asarray(reduce(np.maximum, np.moveaxis(values, -1, 0)))
