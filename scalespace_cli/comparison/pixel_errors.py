"""The error of each pixel, plain or after blurring the difference."""

import numpy as np

from ..arrays import Array, Box
from ..native import comparison as loops
from ..records import record_by_identity
from ..threads import parallel_map
from .difference import Pair, Window, largest_channel, strips


@record_by_identity
class PixelErrors:
    values: Array
    """(H, W): the largest change among each pixel's channels. Ignored pixels have none."""
    squares: float
    """The sum over all channels."""
    largest: float

    def over(self, allowed: float) -> Array:
        # Against a whole number, integers need no conversion to floats.
        return self.values > (int(allowed) if self.values.dtype.kind == "u" else allowed)


def plain_errors(pair: Pair, ignored: Array | None) -> PixelErrors:
    stored = pair.actual.pixels, pair.expected.pixels
    bytewise = pair.alike and stored[0].dtype == np.uint8 and stored[0].shape[2] in (1, 3, 4) and not pair.with_alpha
    values = np.zeros(pair.shape[:2], np.uint8 if bytewise else pair.real)

    def of_strip(strip: Window) -> tuple[float, float]:
        if not bytewise or (ignored is not None and ignored[strip].any()):
            return _record(pair.difference(strip), strip, ignored, values)
        squares = np.zeros(1, np.int64)
        actual, expected = (np.ascontiguousarray(pixels[strip]) for pixels in stored)
        loops.pixel_errors(actual, expected, values[strip], squares)
        return float(squares[0]), float(values[strip].max()) if squares[0] else 0.0

    # Bytes pass through the loop once, so their strips need not fit the cache.
    return _gathered(values, parallel_map(of_strip, strips(pair.whole, 1 if bytewise else pair.shape[2])))


def blurred_errors(pair: Pair, ignored: Array | None, sigma: float, changed: Box) -> PixelErrors:
    """Only the surroundings of the `changed` pixels are blurred; elsewhere the difference stays zero."""
    from .blurring import blurred, reach_of

    reach = reach_of(sigma)
    rows, columns = (
        slice(max(changed[axis] - reach, 0), min(changed[axis] + changed[axis + 2] + reach, pair.shape[1 - axis]))
        for axis in (1, 0)
    )
    difference = blurred(pair.difference_within((rows, columns), ignored), sigma)
    values = np.zeros(pair.shape[:2], difference.dtype)

    def of_strip(strip: Window) -> tuple[float, float]:
        return _record(difference[strip[0].start - rows.start : strip[0].stop - rows.start], strip, ignored, values)

    return _gathered(values, parallel_map(of_strip, strips((rows, columns), pair.shape[2])))


def _record(difference: Array | None, strip: Window, ignored: Array | None, values: Array) -> tuple[float, float]:
    """Write a strip's errors into `values`, and give its sum of squares and its largest error."""
    if difference is None:
        return 0.0, 0.0
    if ignored is not None:
        difference[ignored[strip]] = 0
    flat = np.abs(difference, out=difference).ravel()
    values[strip] = largest_channel(difference)
    return float(np.einsum("i,i", flat, flat, dtype=np.float64)), float(flat.max())


def _gathered(values: Array, figures: list[tuple[float, float]]) -> PixelErrors:
    squares, largest = zip(*figures, strict=True)
    return PixelErrors(values, sum(squares), max(largest))
