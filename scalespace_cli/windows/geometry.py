"""A window is a box within an array: one slice for each axis, with its start and stop given."""

import math
from collections.abc import Sequence
from itertools import product

Shape = tuple[int, ...]
Window = tuple[slice, ...]


def whole(shape: Sequence[int]) -> Window:
    return tuple(slice(0, length) for length in shape)


def at_index(index: Sequence[int]) -> Window:
    """The window that holds only that element."""
    return tuple(slice(position, position + 1) for position in index)


def shape_of(window: Window) -> Shape:
    return tuple(part.stop - part.start for part in window)


def size_of(window: Window) -> int:
    return math.prod(shape_of(window))


def indices(window: Window) -> "product[Shape]":
    """The index of every element, with the last axis running fastest."""
    return product(*(range(part.start, part.stop) for part in window))


def intersection(first: Window, second: Window) -> Window:
    return tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True))


def relative_to(window: Window, outer: Window) -> Window:
    """Where `window` lies in an array that holds only `outer`."""
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(window, outer, strict=True))


def chunk_slices(part: slice, size: int, length: int) -> list[slice]:
    """The chunks that `part` touches, on an axis of `length` that is cut every `size` elements."""
    return [slice(start, min(start + size, length)) for start in range(part.start // size * size, part.stop, size)]


def chunks_touching(window: Window, chunk: Sequence[int], shape: Sequence[int]) -> list[Window]:
    """The chunks that `window` touches, in an array of `shape` that is stored in chunks of shape `chunk`."""
    return list(product(*map(chunk_slices, window, chunk, shape)))
