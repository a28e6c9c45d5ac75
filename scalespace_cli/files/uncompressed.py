"""Arrays that lie in a file as plain bytes, as in .npy and uncompressed TIFF. Any window can be read or written."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, in_native_type
from ..windows.geometry import Shape, Window, shape_of
from ..windows.scheduler import Sink
from ..windows.sources import Source
from .formats.decode_errors import explaining_damage
from .random_access import FileOnDisk, RandomAccess, SharedStream, read_into


class Layout(NamedTuple):
    """An array in C order, whose pages need not follow one another."""

    shape: Shape
    dtype: np.dtype
    """In the file's byte order."""
    starts: Array
    """Where each page starts in the file, by the first few axes. With no axes, the whole array is one page."""

    def runs(self, window: Window, pixels: Array) -> Iterator[tuple[int, memoryview]]:
        """The offset and the bytes of each part of the window's contiguous `pixels` that is unbroken in the file."""
        paged = self.starts.ndim
        cut = [axis for axis in range(paged, len(window)) if shape_of(window)[axis] < self.shape[axis]]
        offsets = np.asarray(self.starts[window[:paged]], np.int64)
        for axis in range(paged, cut[-1] + 1 if cut else 0):
            stride = self.dtype.itemsize * int(np.prod(self.shape[axis + 1 :], dtype=np.int64))
            stop = window[axis].start + 1 if axis == cut[-1] else window[axis].stop
            offsets = offsets[..., None] + stride * np.arange(window[axis].start, stop, dtype=np.int64)
        data, length = pixels.reshape(-1).view(np.uint8).data, pixels.nbytes // offsets.size
        for number, offset in enumerate(offsets.ravel().tolist()):
            yield offset, data[number * length : (number + 1) * length]


class UncompressedSource(Source):
    def __init__(self, file: RandomAccess, layout: Layout, format: str) -> None:
        super().__init__(layout.shape, in_native_type(np.empty(0, layout.dtype)).dtype)
        self._file, self._layout, self._format = file, layout, format
        self.reopenable = isinstance(file, FileOnDisk)

    def read(self, window: Window) -> Array:
        pixels = np.empty(shape_of(window), self._layout.dtype)
        with explaining_damage(self._format), self._file.opened() as stream:
            for offset, run in self._layout.runs(window, pixels):
                read_into(stream, offset, run)
        return in_native_type(pixels)


def uncompressed_sink(file: SharedStream, layout: Layout) -> Sink:
    dtype, page_samples = layout.dtype, math.prod(layout.shape[layout.starts.ndim :])
    first = int(layout.starts.min())
    file.reserve(first, int(layout.starts.max()) - first + page_samples * dtype.itemsize)

    def write(window: Window, pixels: Array) -> None:
        with file.opened() as stream:
            for offset, run in layout.runs(window, pixels):
                stream.seek(offset)
                stream.write(run)

    return Sink((1,) * len(layout.shape), lambda _, pixels: np.ascontiguousarray(pixels, dtype), write)
