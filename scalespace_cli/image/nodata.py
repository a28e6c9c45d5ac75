"""Missing samples. Files mark them by a value or a mask; in memory they are NaN, which every filter steps around."""

import numpy as np

from ..support.arrays import Array
from ..windows.geometry import Window
from ..windows.sources import ArrayOrSource, Source, as_source


def is_nodata(pixels: Array, nodata: float) -> Array:
    if pixels.dtype.kind != "f":
        return np.asarray(pixels == nodata)
    # Writers print the lowest float32 with too few digits, or with so many that it rounds to infinity.
    limit = float(np.finfo(pixels.dtype).max)
    if np.isfinite(nodata) and abs(nodata) > limit * (1 - 1e-5):
        return np.asarray(pixels * np.sign(nodata).astype(pixels.dtype) >= limit * (1 - 1e-5))
    return np.asarray(pixels == pixels.dtype.type(nodata))


def with_nan(pixels: Array, missing: Array) -> Array:
    """`pixels` themselves if nothing is missing, so that whole numbers stay on their fast path."""
    if not missing.any():
        return pixels
    marked = pixels.astype(np.result_type(pixels.dtype, np.float32))
    np.copyto(marked, np.nan, where=missing)
    return marked


def nodata_in(dtype: np.dtype, nodata: float) -> float:
    """The marker that a file of `dtype` can have: the same if it fits, and otherwise NaN or the lowest value."""
    if dtype.kind == "f":
        largest = float(np.finfo(dtype).max)
        return float(np.clip(nodata, -largest, largest)) if abs(nodata) < 1.001 * largest else np.nan
    return nodata if can_occur(nodata, dtype) else np.iinfo(dtype).min


def can_occur(nodata: float, dtype: np.dtype) -> bool:
    """Whether a sample can equal `nodata`. Writers leave -10000 on 8-bit pictures, where it marks nothing."""
    return dtype.kind not in "iu" or (np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max and nodata == int(nodata))


def mark_nodata(stored: Array, missing: Array, nodata: float) -> Array:
    """`nodata` where samples are missing. A known sample that has come to equal it takes the next value."""
    marker = stored.dtype.type(nodata)
    if stored.dtype.kind == "f":
        neighbour = np.nextafter(marker, marker.dtype.type(0 if marker else 1))
    else:
        neighbour = marker - 1 if marker == np.iinfo(stored.dtype).max else marker + 1
    return np.where(missing, marker, np.where(stored == marker, neighbour, stored))


class Masked(Source):
    """`pixels` with NaN wherever `mask`, which lacks their last axis, is 0."""

    def __init__(self, pixels: ArrayOrSource, mask: ArrayOrSource) -> None:
        self._pixels, self._mask = as_source(pixels), as_source(mask)
        super().__init__(pixels.shape, pixels.dtype, self._pixels.chunks)
        self.inherit(self._pixels)

    def read(self, window: Window) -> Array:
        return with_nan(self._pixels.read(window), self._mask.read(window[:-1])[..., None] == 0)
