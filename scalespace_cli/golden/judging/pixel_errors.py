"""The error of each pixel, plain or after blurring the difference."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...native import comparison as loops
from ...support.arrays import Array
from ...support.regions import Box
from ...support.threads import parallel_map
from .difference import Raster, RasterPair, Window, largest_channel, strips
from .regions import bounding_box


class PixelErrors(NamedTuple):
    values: Array
    """(H, W): the largest absolute error among each pixel's channels. It is 0 for ignored pixels."""
    squares: float
    """The sum of the squared errors of all channels."""
    largest: float
    rows: slice
    """The rows that contain all errors. Most changes are small, so later steps can skip most of the image."""

    @property
    def box(self) -> Box:
        """The bounding box of the errors. There must be at least one."""
        left, top, width, height = bounding_box(self.values[self.rows])
        return left, self.rows.start + top, width, height

    def over(self, allowed: float) -> Array:
        # An integer limit saves converting integer errors to floats.
        limit, marked = int(allowed) if self.values.dtype.kind == "u" else allowed, np.zeros(self.values.shape, bool)
        np.greater(self.values[self.rows], limit, out=marked[self.rows])
        return marked


def plain_errors(pair: RasterPair, ignored: Array | None) -> PixelErrors:
    stored = pair.actual.pixels, pair.expected.pixels
    bytewise = (
        pair.same_layout and stored[0].dtype == np.uint8 and stored[0].shape[2] in (1, 3, 4) and not pair.with_alpha
    )
    values = np.zeros(pair.shape[:2], np.uint8 if bytewise else pair.real)

    def of_strip(strip: Window) -> tuple[float, float]:
        if not bytewise:
            return _record(pair.difference(strip), strip, ignored, values)
        squares = np.zeros(1, np.int64)
        actual, expected = (np.ascontiguousarray(pixels[strip]) for pixels in stored)
        if ignored is not None and ignored[strip].any():
            actual = actual.copy()
            pixel = f"V{actual.shape[2]}"  # Copying whole pixels is many times faster than copying their channels.
            np.copyto(actual.view(pixel), expected.view(pixel), where=ignored[strip][..., None])
        loops.pixel_errors(actual, expected, values[strip], squares)
        return float(squares[0]), float(values[strip].max()) if squares[0] else 0.0

    # The 8-bit loop reads each byte once, so its strips need not fit in cache.
    return _collect_strips(values, of_strip, strips(pair.whole, 1 if bytewise else pair.shape[2]))


def eight_bit_errors(actual: Array, expected: Array) -> Array:
    """Each pixel's largest error, for 8-bit grey or RGB."""
    rasters = (Raster(pixels, pixels.dtype) for pixels in np.broadcast_arrays(actual, expected))
    return plain_errors(RasterPair(*rasters), None).values


def blurred_errors(pair: RasterPair, ignored: Array | None, sigma: float, changed: Box) -> PixelErrors:
    """Only the surroundings of the `changed` pixels are blurred; elsewhere the difference stays zero."""
    from .gaussian_blur import blurred, reach_of

    reach = reach_of(sigma)
    rows, columns = (
        slice(max(changed[axis] - reach, 0), min(changed[axis] + changed[axis + 2] + reach, pair.shape[1 - axis]))
        for axis in (1, 0)
    )
    difference = blurred(pair.difference_within((rows, columns), ignored), sigma)
    values = np.zeros(pair.shape[:2], difference.dtype)

    def of_strip(strip: Window) -> tuple[float, float]:
        return _record(difference[strip[0].start - rows.start : strip[0].stop - rows.start], strip, ignored, values)

    return _collect_strips(values, of_strip, strips((rows, columns), pair.shape[2]))


def _record(difference: Array | None, strip: Window, ignored: Array | None, values: Array) -> tuple[float, float]:
    """Write a strip's errors into `values`, and give its sum of squares and its largest error."""
    if difference is None:
        return 0.0, 0.0
    if ignored is not None:
        difference[ignored[strip]] = 0
    flat = np.abs(difference, out=difference).ravel()
    values[strip] = largest_channel(difference)
    return float(np.einsum("i,i", flat, flat, dtype=np.float64)), float(flat.max())


def _collect_strips(
    values: Array, of_strip: Callable[[Window], tuple[float, float]], parts: list[Window]
) -> PixelErrors:
    squares, largest = zip(*parallel_map(of_strip, parts), strict=True)
    changed = [rows for (rows, _), error in zip(parts, largest, strict=True) if error] or [slice(0, 0)]
    return PixelErrors(values, sum(squares), max(largest), slice(changed[0].start, changed[-1].stop))
