"""A source is an array that is not in memory. Its windows are read from a file, or computed, when they are asked for.

Slicing and transposing a source gives another, as it gives a view of a NumPy array.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from types import EllipsisType

import numpy as np

from ..support.arrays import Array
from .geometry import Shape, Window, relative_to, shape_of, whole
from .halo import Positions

Index = int | slice | EllipsisType | None


class Source(ABC):
    shape: Shape
    dtype: np.dtype
    """A window of integers comes as floats instead if any of them is missing (NaN)."""
    chunks: Shape
    """The shape of the smallest window that is worth reading."""
    halo: Shape
    """How much more than a window is read in order to make it, to each side along each axis."""
    read_amplification: int = 1
    """How many samples are read for each one that it gives, as when it shrinks an image."""
    rereading_axis: int | None = None
    """An axis along which every position is made from the same input, as the levels of a stack are."""
    working_bytes: int
    """The size of the widest samples that it is computed in."""
    reopenable: bool = False
    """Whether all of it comes from files that any process can read, in any order and as often as it likes."""

    def __init__(self, shape: Sequence[int], dtype: np.dtype, chunks: Sequence[int] | None = None) -> None:
        self.shape, self.dtype = tuple(shape), dtype
        self.chunks = (1,) * len(shape) if chunks is None else tuple(map(min, chunks, shape))
        self.halo, self.working_bytes = (0,) * len(shape), dtype.itemsize

    @abstractmethod
    def read(self, window: Window) -> Array:
        """It may be called from several threads at once."""

    def inherit(self, other: "Source") -> None:
        """For a source that is made from `other`, and so is as costly to read."""
        self.read_amplification, self.reopenable = other.read_amplification, other.reopenable
        self.working_bytes = max(self.working_bytes, other.working_bytes)
        if len(other.shape) == len(self.shape):
            self.halo, self.rereading_axis = other.halo, other.rereading_axis

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: Index | tuple[Index, ...]) -> "Source":
        items = list(index) if isinstance(index, tuple) else [index]
        unnamed = len(self.shape) - sum(item is not None and item is not ... for item in items)
        gap = items.index(...) if ... in items else len(items)
        items[gap : gap + 1] = [slice(None)] * unnamed
        ranges: list[range] = []
        axes: list[int | None] = []
        for item in items:
            if isinstance(item, slice | None):
                axes.append(None if item is None else len(ranges))
            if isinstance(item, slice | int):
                picked = slice(item, item + 1) if isinstance(item, int) else item
                ranges.append(range(self.shape[len(ranges)])[picked])
        return _View.of(self, ranges, axes)

    def transpose(self, order: Sequence[int]) -> "Source":
        return _View.of(self, list(map(range, self.shape)), order)


ArrayOrSource = Array | Source


def as_source(pixels: ArrayOrSource) -> Source:
    return pixels if isinstance(pixels, Source) else _InMemory(pixels)


def read_positions(source: Source, reads: Sequence[Positions]) -> Array:
    """Like `read`, but along any axis the positions may be a list of indices."""
    for axis, positions in enumerate(reads):
        if not isinstance(positions, slice):
            runs = np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1)
            each = ([*reads[:axis], slice(int(run[0]), int(run[-1]) + 1), *reads[axis + 1 :]] for run in runs)
            return np.concatenate([read_positions(source, part) for part in each], axis)
    return source.read(tuple(part for part in reads if isinstance(part, slice)))


class Mosaic:
    """The pixels of one window, put together from parts. If only some parts are floats, all become floats."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._pixels: Array | None = None

    def paste(self, part: Window, pixels: Array) -> None:
        if part == self._window:
            self._pixels = pixels
            return
        if self._pixels is None:
            self._pixels = np.empty(shape_of(self._window), pixels.dtype)
        self._pixels = self._pixels.astype(np.result_type(self._pixels, pixels), copy=False)
        self._pixels[relative_to(part, self._window)] = pixels

    @property
    def pixels(self) -> Array:
        assert self._pixels is not None
        return self._pixels

    @staticmethod
    def of(window: Window, parts: Iterable[tuple[Window, Array]]) -> Array:
        mosaic = Mosaic(window)
        for part, pixels in parts:
            mosaic.paste(part, pixels)
            del pixels  # Freed before the next is made.
        return mosaic.pixels


class _InMemory(Source):
    def __init__(self, array: Array) -> None:
        super().__init__(array.shape, array.dtype)
        self._array = array

    def read(self, window: Window) -> Array:
        return self._array[window]


class _View(Source):
    """It has `ranges` of the source's axes. Each of its own `axes` is one of those, or a new one (None)."""

    @staticmethod
    def of(source: Source, ranges: Sequence[range], axes: Sequence[int | None]) -> Source:
        same = list(axes) == list(range(len(ranges))) and list(ranges) == list(map(range, source.shape))
        return source if same else _View(source, ranges, axes)

    def __init__(self, source: Source, ranges: Sequence[range], axes: Sequence[int | None]) -> None:
        def thinned(sizes: Sequence[int]) -> Shape:
            return tuple(0 if axis is None else -(-sizes[axis] // abs(ranges[axis].step)) for axis in axes)

        shape = [1 if axis is None else len(ranges[axis]) for axis in axes]
        super().__init__(shape, source.dtype, [max(size, 1) for size in thinned(source.chunks)])
        self.inherit(source)
        self.halo = thinned(source.halo)
        rereads = source.rereading_axis is not None and source.rereading_axis in axes
        self.rereading_axis = list(axes).index(source.rereading_axis) if rereads else None
        self.read_amplification *= math.prod(abs(each.step) for each in ranges if len(each) > 1)
        self._source, self._ranges, self._axes = source, ranges, axes

    def read(self, window: Window) -> Array:
        parts = dict(zip(self._axes, window, strict=True))
        picked = [each[parts.get(axis, slice(None))] for axis, each in enumerate(self._ranges)]
        around = tuple(slice(min(each[0], each[-1]), max(each[0], each[-1]) + 1) for each in picked)
        values = self._source.read(around)[tuple(slice(None, None, each.step) for each in picked)]
        kept = [axis for axis in self._axes if axis is not None]
        dropped = [axis for axis in range(len(picked)) if axis not in kept]
        return values.transpose(kept + dropped).reshape(shape_of(window))


class Stacked(Source):
    """Arrays or sources of one shape, along a new first axis."""

    def __init__(self, parts: Sequence[ArrayOrSource], *, from_one_input: bool = False) -> None:
        self._parts = sources = list(map(as_source, parts))
        super().__init__((len(parts), *parts[0].shape), parts[0].dtype, (1, *sources[0].chunks))
        self.inherit(sources[0])
        self.halo = (0, *(max(widths) for widths in zip(*(part.halo for part in sources), strict=True)))
        self.rereading_axis = 0 if from_one_input else None

    def read(self, window: Window) -> Array:
        numbers, inner = range(window[0].start, window[0].stop), window[1:]
        return Mosaic.of(window, (((slice(n, n + 1), *inner), self._parts[n].read(inner)[None]) for n in numbers))


class Mapped(Source):
    """`function` of each window of a source. It gets the last axis whole, and may change the length of that."""

    def __init__(self, source: Source, function: Callable[[Array], Array], length: int, dtype: np.dtype) -> None:
        super().__init__((*source.shape[:-1], length), dtype, (*source.chunks[:-1], length))
        self.inherit(source)
        self._source, self._function = source, function

    def read(self, window: Window) -> Array:
        return self._function(self._source.read((*window[:-1], *whole(self._source.shape[-1:]))))[..., window[-1]]


def with_unit_axes(pixels: ArrayOrSource, shape: Sequence[int]) -> ArrayOrSource:
    """Reshaped to `shape`, which differs from their own only by axes of length one."""
    squeezed = pixels[(*(0 if length == 1 else slice(None) for length in pixels.shape), None)]
    return squeezed[(*(None if length == 1 else slice(None) for length in shape), 0)]
