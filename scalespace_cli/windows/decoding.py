"""Sources for compressed files. Neighbouring windows share their halos, so what was decoded last is kept a while."""

import math
import threading
from abc import abstractmethod
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.threads import parallel_map, thread_count
from . import planning
from .geometry import Shape, Window, chunks_touching, intersection, relative_to, shape_of, size_of
from .sources import Mosaic, Source

_BLOCK_SAMPLES = 1 << 16  # Smaller chunks are decoded and kept in groups, since each costs some bookkeeping.


class ChunkedSource(Source):
    """An array that is stored in chunks, any of which can be decoded alone, such as the tiles of a TIFF."""

    def __init__(self, shape: Sequence[int], dtype: np.dtype, chunks: Sequence[int]) -> None:
        super().__init__(shape, dtype, _grouped(tuple(map(min, chunks, shape)), tuple(shape)))
        self._cache = _Cache(thread_count())

    @abstractmethod
    def decode(self, window: Window) -> Array:
        """For a window that is made of whole chunks."""

    def read(self, window: Window) -> Array:
        """The caller may change the result."""
        blocks = chunks_touching(window, self.chunks, self.shape)
        touched = sum(map(size_of, blocks))
        if touched == size_of(window):  # No other window needs these blocks.
            decoded = Mosaic.of(window, zip(blocks, parallel_map(self.decode, blocks), strict=True))
            return decoded if decoded.flags.writeable else decoded.copy()
        self._cache.make_room(max(touched, self._lane_samples(blocks)), size_of(window))
        pixels = parallel_map(lambda block: self._cache.get(block, self.decode), blocks)
        parts = [intersection(block, window) for block in blocks]
        cropped = [each[relative_to(part, block)] for each, part, block in zip(pixels, parts, blocks, strict=True)]
        return cropped[0].copy() if len(blocks) == 1 else Mosaic.of(window, zip(parts, cropped, strict=True))

    def _lane_samples(self, blocks: Sequence[Window]) -> int:
        """The size of the chunks that a row of windows touches across a lane, if one window touches `blocks`."""
        *_, along, across = sorted([1, *(len({part.start for part in parts}) for parts in zip(*blocks, strict=True))])
        # A subwindow may touch only two rows of chunks, but its window needs three.
        rows = 0 if along == 1 else max(along, 3)
        return len(blocks) // (along * across) * rows * (planning.lane_width(self) + 2) * math.prod(self.chunks)


def _grouped(chunks: Shape, shape: Shape) -> Shape:
    block = list(chunks)
    for axis in reversed(range(len(shape))):
        block[axis] = min(block[axis] * max(_BLOCK_SAMPLES // math.prod(block), 1), shape[axis])
    return tuple(block)


class _Cache:
    """The blocks that were used last. If two threads ask for one block, the second waits for the first to decode it."""

    def __init__(self, threads: int) -> None:
        self._threads, self._lock = threads, threading.Lock()
        self._blocks: OrderedDict[Shape, tuple[int, threading.Lock, list[Array]]] = OrderedDict()
        self._samples = self._capacity = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return _Cache, (self._threads,)  # Another process starts with an empty one.

    def make_room(self, touched: int, wanted: int) -> None:
        """For the blocks that one window has `touched`, and for the samples `wanted` by each thread meanwhile."""
        self._capacity = max(self._capacity, touched + self._threads * wanted)

    def get(self, block: Window, decode: Callable[[Window], Array]) -> Array:
        key = tuple(part.start for part in block)
        with self._lock:
            if key not in self._blocks:
                self._blocks[key] = size_of(block), threading.Lock(), []
                self._samples += size_of(block)
            self._blocks.move_to_end(key)
            _, decoding, decoded = self._blocks[key]
            while self._samples > self._capacity:
                self._samples -= self._blocks.popitem(last=False)[1][0]
        with decoding:
            if not decoded:
                decoded.append(decode(block))
        return decoded[0]


class SequentialSource(Source):
    """A picture that can be decoded only from the top down, such as a PNG.

    `decode` starts at the top, and yields strips of rows. It is called again if rows that were let go are asked for.
    """

    def __init__(self, shape: Shape, dtype: np.dtype, decode: Callable[[], Iterator[Array]]) -> None:
        super().__init__(shape, dtype, (1, *shape[1:]))
        self._decode, self._strips, self._next_row = decode, decode(), 0
        self._recent: deque[tuple[int, Array]] = deque()
        self._rows_kept, self._windows_kept = 0, planning.most_in_flight(thread_count())
        self._lock = threading.Lock()
        self._error: Exception | None = None

    def read(self, window: Window) -> Array:
        rows, usual = window[0], planning.WINDOW_SAMPLES // math.prod(self.shape[1:])
        self._rows_kept = max(self._rows_kept, self._windows_kept * max(rows.stop - rows.start, usual))
        pixels, row = np.empty(shape_of(window), self.dtype), rows.start
        while row < rows.stop:
            top, strip = self._kept(row) or self._decode_to(row)
            part = strip[(slice(row - top, rows.stop - top), *window[1:])]
            pixels[row - rows.start :][: len(part)] = part
            row += len(part)
        return pixels

    def _kept(self, row: int) -> tuple[int, Array] | None:
        return next(((top, strip) for top, strip in self._recent.copy() if top <= row < top + len(strip)), None)

    def _decode_to(self, row: int) -> tuple[int, Array]:
        while True:
            with self._lock:  # Held for one strip at a time, so that other threads get their rows as they come.
                if found := self._kept(row):
                    return found
                if self._error:
                    raise self._error
                if row < self._next_row:
                    self._strips, self._next_row = self._decode(), 0
                    self._recent.clear()
                    self._windows_kept += 1  # In case too few were kept, which must not happen for every window.
                try:
                    strip = next(self._strips)
                except Exception as error:
                    self._error = error
                    raise
                while self._recent and self._recent[0][0] + len(self._recent[0][1]) < self._next_row - self._rows_kept:
                    self._recent.popleft()
                self._recent.append((self._next_row, strip))
                self._next_row += len(strip)
