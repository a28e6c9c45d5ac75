"""Resizing: down the columns and then along the rows, a window at a time.

Each pass is a product with a banded matrix, which is cut into small dense blocks so that BLAS does the work.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, as_plane, channels_back, channels_last, float_type
from ..support.errors import InputError
from ..support.parsing import choose
from ..support.threads import limit_threads
from ..windows import planning, scheduler
from ..windows.geometry import Shape, Window, at_index, indices, shape_of
from ..windows.sources import ArrayOrSource, Mosaic, Source, as_source
from .resampling import EVERYWHERE, FILTERS, Resampling, Span
from .sizing import Extent, Size, Sizing

_BLOCK = 32  # Pixels along a side of a block of weights. Larger blocks multiply more zeros.
_WINDOWS_A_READ = 16  # Shrinking a lot makes a window's input vast, so it is read in strips of this many windows.
_CACHED_WINDOWS = 32  # Neighbouring windows, the planes of a file and the photographs of a camera share their weights.

_Strips = Iterable[tuple[slice, Array]]
"""Runs of input rows from the top down, each with its pixels."""


def resize(
    image: ArrayLike,
    size: Size | None = None,
    *,
    scale: float | None = None,
    crop: bool = False,
    enlarge: bool = False,
    filter: str = "lanczos",
    channel_axis: int | None = None,
    jobs: int | None = None,
) -> Array:
    """The image fitted inside `size` with its proportions kept, or with its sides multiplied by `scale`.

    `size` is a width, a pair `(width, height)` of which either may be None, or text such as "800x600" or "x600". With
    `crop` the image fills it instead, and the rest is cut off around the centre. A `size` enlarges only with `enlarge`.

    `filter` is "lanczos", "cubic", "area", "gaussian" or "nearest". The first two overshoot at edges, and nothing is
    clipped. "nearest" keeps the input's type, so that labels stay exact. NaN marks a missing pixel, which has no
    weight; a pixel of the result is NaN if over half of its area is missing.

    >>> resize([[0, 2, 4, 6], [2, 4, 6, 8]], scale=0.5, filter="area").tolist()
    [[2.0, 6.0]]
    """
    pixels, sizing = channels_last(image, channel_axis), Sizing.of(size, scale, crop=crop, enlarge=enlarge)
    if pixels.ndim < 3:
        raise InputError("the image has one axis, but this takes two; give a signal as one row, with signal[None]")
    filter = choose(filter, FILTERS, "filter")
    with limit_threads(jobs):
        result = scheduler.load(Resized(as_plane(pixels), sizing.extents(*pixels.shape[:2]), filter))
    dtype = pixels.dtype if filter == "nearest" else float_type(pixels.dtype)
    return channels_back(result.astype(dtype, copy=False), channel_axis)


def only_copies(extents: Iterable[Extent], filter: str) -> bool:
    """Whether each pixel of the result is one of the input's, and no mixture."""
    return filter == "nearest" or all(extent.copies for extent in extents)


class Resized(Source):
    """Each plane of `pixels`, whose last axes are rows, columns and samples, brought to the two extents."""

    def __init__(
        self,
        pixels: ArrayOrSource,
        extents: tuple[Extent, Extent],
        filter: str,
        picture: tuple[Span, Span] = (EVERYWHERE, EVERYWHERE),
    ) -> None:
        self._source, self._copies = as_source(pixels), only_copies(extents, filter)
        *looped, height, width, samples = pixels.shape
        self._down = Resampling(height, extents[0], filter, picture[0])
        self._across = Resampling(width, extents[1], filter, picture[1])
        chunks = self._source.chunks
        resized = [math.ceil(chunk / extent.step) for chunk, extent in zip(chunks[-3:-1], extents, strict=True)]
        super().__init__(
            (*looped, extents[0].length, extents[1].length, samples),
            pixels.dtype if self._copies else np.result_type(pixels.dtype, np.float32),
            (*chunks[:-3], *resized, samples),
        )
        self.inherit(self._source)
        # The input is held in its own type, so in the same memory a window of 8 bits can be four times as large.
        narrowness = pixels.dtype.itemsize / self.dtype.itemsize
        self.read_amplification *= math.ceil(extents[0].step * extents[1].step * narrowness)
        self.halo = (*[0] * len(looped), self._down.halo, self._across.halo, 0)

    def read(self, window: Window) -> Array:
        def part(index: Shape) -> tuple[Window, Array]:
            plane = (self._picked if self._copies else self._mixed)(index, *window[-3:])
            return (*at_index(index), *window[-3:]), plane[(None,) * len(index)]

        return Mosaic.of(window, map(part, indices(window[:-3])))

    def _reader(self, index: Shape, rows: slice, columns: slice, samples: slice) -> Callable[[], _Strips]:
        """What reads the input of a window of one plane, as often as it is called."""
        down, across = self._down.inputs_of(rows), self._across.inputs_of(columns)
        row_bytes = math.prod(shape_of((across, samples))) * self._source.dtype.itemsize
        parts = _cut(down, max(_WINDOWS_A_READ * planning.WINDOW_SAMPLES // row_bytes, 1))

        def strips() -> Iterator[tuple[slice, Array]]:
            for part in parts:
                yield part, self._source.read((*at_index(index), part, across, samples))[(0,) * len(index)]

        return strips if len(parts) > 1 else list(strips()).copy

    def _picked(self, index: Shape, rows: slice, columns: slice, samples: slice) -> Array:
        down = self._down.nearest(rows)
        across = self._across.nearest(columns) - self._across.inputs_of(columns).start
        return np.concatenate(
            [
                pixels[down[(part.start <= down) & (down < part.stop)] - part.start].take(across, axis=1)
                for part, pixels in self._reader(index, rows, columns, samples)()
            ]
        )

    def _mixed(self, index: Shape, rows: slice, columns: slice, samples: slice) -> Array:
        strips = self._reader(index, rows, columns, samples)

        def filtered(filter: str, prepare: Callable[[Array], Array]) -> Array:
            down, across = (axis._replace(filter=filter) for axis in (self._down, self._across))
            narrow = _down_the_columns(strips(), down, rows, prepare)
            return _along_the_rows(narrow, self._across.inputs_of(columns), across, columns)

        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            result = filtered(self._down.filter, lambda pixels: pixels.astype(self.dtype, order="C", copy=False))
            if np.isfinite(result).all():
                return result
            # Normalised convolution. Negative lobes can cancel what little weight is left, so there the mean is taken.
            sums, weights = np.split(filtered(self._down.filter, _known_and_where), 2, axis=-1)
            area_sums, areas = np.split(filtered("area", _known_and_where), 2, axis=-1)
            result = np.where(weights > 0.5, sums / weights, area_sums / areas)
            return np.where(areas > 0.5 - 1e-6, result, np.nan).astype(self.dtype)


def _known_and_where(pixels: Array) -> Array:
    """Twice the samples: their values with 0 for the missing ones, and then 1 for each that is known."""
    known = np.isfinite(pixels)
    return np.concatenate([np.where(known, pixels, 0), known], axis=-1, dtype=np.float64)


def _cut(part: slice, size: int) -> list[slice]:
    return [slice(start, min(start + size, part.stop)) for start in range(part.start, part.stop, size)]


def _within(part: slice, outer: slice) -> slice:
    return slice(part.start - outer.start, part.stop - outer.start)


def _down_the_columns(strips: _Strips, axis: Resampling, rows: slice, prepare: Callable[[Array], Array]) -> Array:
    """Each block of input rows is added to the output rows that it reaches, so it is converted to floats only once."""
    sums, totals = None, np.zeros(rows.stop - rows.start)
    for part, pixels in strips:
        for inputs, outputs, weights, subtotals in _row_blocks(axis, part.start, part.stop, rows.start, rows.stop):
            block = prepare(pixels[inputs])
            if sums is None:
                sums = np.zeros((len(totals), *block.shape[1:]), block.dtype)
            sums.reshape(len(sums), -1)[outputs] += weights.astype(block.dtype) @ block.reshape(len(block), -1)
            totals[outputs] += subtotals
    assert sums is not None
    sums /= totals.astype(sums.dtype)[:, None, None]
    return sums


@lru_cache(maxsize=_CACHED_WINDOWS)
def _row_blocks(
    axis: Resampling, top: int, bottom: int, start: int, stop: int
) -> list[tuple[slice, slice, Array, Array]]:
    """For each block of the input from `top` to `bottom`: its rows, the outputs it reaches, the weights, their sums."""
    strip, rows, blocks = slice(top, bottom), slice(start, stop), []
    for inputs in _cut(strip, _BLOCK):
        outputs = axis.outputs_of(inputs, rows)
        if outputs.start < outputs.stop:
            weights = axis.weights(outputs, inputs)
            blocks.append((_within(inputs, strip), _within(outputs, rows), weights, weights.sum(axis=1)))
    return blocks


def _along_the_rows(pixels: Array, held: slice, axis: Resampling, columns: slice) -> Array:
    """`held` are the input columns that `pixels` has."""
    height, width, samples = pixels.shape
    lines = np.ascontiguousarray(np.moveaxis(pixels, -1, 0)).reshape(-1, width)
    resized = np.empty((len(lines), columns.stop - columns.start), pixels.dtype)
    for outputs, inputs, weights in _column_blocks(axis, columns.start, columns.stop, pixels.dtype):
        np.matmul(lines[:, _within(inputs, held)], weights, out=resized[:, _within(outputs, columns)])
    return np.stack(list(resized.reshape(samples, height, -1)), axis=-1)


@lru_cache(maxsize=_CACHED_WINDOWS)
def _column_blocks(axis: Resampling, start: int, stop: int, dtype: np.dtype) -> list[tuple[slice, slice, Array]]:
    """The outputs, the inputs and the normalised weights of each block, with a column for each output."""
    blocks = []
    for outputs in _cut(slice(start, stop), _BLOCK if axis.extent.step < _BLOCK else 1):
        weights = axis.weights(outputs, inputs := axis.inputs_of(outputs)).T
        blocks.append((outputs, inputs, np.ascontiguousarray(weights / weights.sum(axis=0), dtype)))
    return blocks
