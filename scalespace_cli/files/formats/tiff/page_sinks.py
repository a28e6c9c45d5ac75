"""Filling pages whose directories have been written, a window at a time, and reading them back.

Pixels here have the axes over which the pages run, and then a page's: planar samples, depth, rows, columns and
interleaved samples.
"""

import io
from collections.abc import Sequence
from functools import partial
from typing import BinaryIO

import numpy as np
from tifffile import TiffPage

from ....support.arrays import Array
from ....support.threads import parallel_map
from ....windows.geometry import Shape, Window, chunks_touching, relative_to
from ....windows.scheduler import Sink
from ....windows.sources import Source
from ...random_access import SharedStream
from ...uncompressed import Layout, UncompressedSource, uncompressed_sink
from .coding import ByteOrder, Coding, Encoded
from .segments import SegmentSource, StoredPage, segment_counts, segment_shape

_OFFSETS, _SIZES = {True: 324, False: 273}, {True: 325, False: 279}  # The tags of tiles, and of strips.


class UncompressedPages:
    """Their room in the file is set aside, so a window is written straight to its place."""

    def __init__(self, file: SharedStream, layout: Layout) -> None:
        self.sink = uncompressed_sink(file, layout)
        self._file, self._layout = file, layout

    def source(self) -> Source:
        return UncompressedSource(self._file, self._layout, "TIFF")


class SegmentedPages:
    """Each strip or tile is added to the end of `store` as it comes, and the directories are told where at the end."""

    def __init__(
        self, store: SharedStream, pages: Sequence[TiffPage], counts: Shape, coding: Coding, order: ByteOrder
    ) -> None:
        self._store, self._pages, self._counts, self._order = store, pages, counts, order
        like = pages[0]
        shape, segment = (*counts, *like.shaped), (*[1] * len(counts), *segment_shape(like))
        self.offsets = np.zeros((*counts, *segment_counts(like)), np.int64)
        self.sizes = np.zeros_like(self.offsets)
        self.sink = Sink(segment, partial(_encode_segments, coding, order, segment, shape), self._append)

    def _append(self, _: Window, segments: Sequence[tuple[Shape, Encoded]]) -> None:
        with self._store.opened() as stream:
            end = stream.seek(0, io.SEEK_END)
            self._store.reserve(end, sum(len(data) for _, data in segments))
            for index, data in segments:
                self.offsets[index], self.sizes[index] = end, len(data)
                end += stream.write(data if isinstance(data, bytes) else data.data)

    def source(self) -> Source:
        by_page = zip(self._by_page(self.offsets), self._by_page(self.sizes), strict=True)
        like = self._pages[0]
        return SegmentSource([StoredPage(self._store, *each, like.jpegtables) for each in by_page], self._counts, like)

    def complete_directories(self, stream: BinaryIO) -> None:
        for codes, table in ((_OFFSETS, self.offsets), (_SIZES, self.sizes)):
            for page, values in zip(self._pages, self._by_page(table), strict=True):
                tag = page.tags[codes[page.is_tiled]]
                stream.seek(tag.valueoffset)
                stream.write(values.astype(f"{self._order}u{tag.valuebytecount // tag.count}").tobytes())

    def _by_page(self, table: Array) -> Array:
        return table.reshape(len(self._pages), -1)


def _encode_segments(
    coding: Coding, order: ByteOrder, segment: Shape, shape: Shape, window: Window, pixels: Array
) -> list[tuple[Shape, Encoded]]:
    """Each with its index along every axis."""

    def encode(part: Window) -> tuple[Shape, Encoded]:
        index = tuple(along.start // size for along, size in zip(part, segment, strict=True))
        return index, coding.encode(pixels[relative_to(part, window)][(0,) * (len(shape) - 3)], order)

    return parallel_map(encode, chunks_touching(window, segment, shape))


Pages = UncompressedPages | SegmentedPages
