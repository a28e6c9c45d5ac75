"""The difference between two images that may be stored differently."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, float_type, full_scale, scale_between
from ..threads import parallel_map, spans

_STRIP_SAMPLES = 1 << 18


@dataclass(frozen=True, eq=False)
class Side:
    """(H, W, C) pixels on the scale of their type."""

    pixels: Array
    alpha: bool = False

    @property
    def colour(self) -> Array:
        return self.pixels[..., :-1] if self.alpha else self.pixels

    @property
    def translucent(self) -> bool:
        return self.alpha and not (self.pixels[..., -1] == full_scale(self.pixels.dtype)).all()


class Pair:
    """Two images of one size, brought to the same channels and to the units of the expected one."""

    def __init__(self, actual: Side, expected: Side) -> None:
        self.actual, self.expected = actual, expected
        self.white = full_scale(expected.pixels.dtype)
        # Alpha that is opaque on both sides would only dilute the mean.
        self.with_alpha = actual.translucent or expected.translucent
        self.colours = max(actual.colour.shape[2], expected.colour.shape[2])
        self.shape = (*expected.pixels.shape[:2], self.colours + self.with_alpha)
        types = actual.pixels.dtype, expected.pixels.dtype
        self.alike = (
            types[0] == types[1] and actual.pixels.shape == expected.pixels.shape and actual.alpha == expected.alpha
        )
        self.real = np.result_type(*types, np.float32) if types[0] == types[1] else np.dtype(np.float64)
        # A float cannot hold k / 255 exactly; that is no difference from the integer k.
        floats = [dtype for dtype in types if dtype.kind == "f"]
        self.slack = float(np.finfo(floats[0]).eps) if len(floats) == 1 else 0.0

    @staticmethod
    def fits(actual: Side, expected: Side) -> bool:
        colours = {actual.colour.shape[2], expected.colour.shape[2]}
        return actual.pixels.shape[:2] == expected.pixels.shape[:2] and (len(colours) == 1 or colours == {1, 3})

    @property
    def strips(self) -> list[slice]:
        return spans(self.shape[0], _STRIP_SAMPLES // (self.shape[1] * self.shape[2]))

    def values(self, rows: slice) -> tuple[Array, Array]:
        """Both sides as floats. Where either is transparent, only its alpha counts."""
        actual, expected = self._values(self.actual, rows), self._values(self.expected, rows)
        if self.with_alpha:
            unseen = (actual[..., -1] == 0) | (expected[..., -1] == 0)
            actual[unseen, :-1] = expected[unseen, :-1] = 0
        return actual, expected

    def _values(self, side: Side, rows: slice) -> Array:
        values = np.empty((rows.stop - rows.start, *self.shape[1:]), self.real)
        values[..., : self.colours] = side.colour[rows]
        if self.with_alpha:
            values[..., -1] = side.pixels[rows, :, -1] if side.alpha else full_scale(side.pixels.dtype)
        own, units = side.pixels.dtype, self.expected.pixels.dtype
        if scale_between(own, units) > 1:
            values *= scale_between(own, units)
        elif scale_between(own, units) < 1:
            values /= scale_between(units, own)
        return values

    def difference(self, rows: slice) -> Array | None:
        """Actual minus expected; infinite where only one is missing. None if the stored rows are the same."""
        if self.alike and np.array_equal(self.actual.pixels[rows], self.expected.pixels[rows]):
            return None
        actual, expected = self.values(rows)
        if "f" not in (self.actual.pixels.dtype.kind, self.expected.pixels.dtype.kind):
            return np.subtract(actual, expected, out=actual)
        with np.errstate(invalid="ignore", over="ignore"):
            difference: Array = actual - expected
            difference[np.isnan(difference)] = np.inf
            rounding = np.isfinite(difference) & (np.abs(difference) <= self.slack * np.abs(expected))
        difference[rounding | (actual == expected) | (np.isnan(actual) & np.isnan(expected))] = 0
        return difference

    def whole_difference(self, ignored: Array | None) -> Array:
        result = np.zeros(self.shape, float_type(self.expected.pixels.dtype))

        def fill(rows: slice) -> None:
            if (difference := self.difference(rows)) is not None:
                result[rows] = difference

        parallel_map(fill, self.strips)
        if ignored is not None:
            result[ignored] = 0
        return result


def largest_channel(difference: Array) -> Array:
    """The error of each pixel. NumPy's own reduction over a short last axis is ten times slower."""
    size = np.abs(difference)
    largest: Array = size[..., 0]
    for channel in range(1, size.shape[-1]):
        largest = np.maximum(largest, size[..., channel])
    return largest
