"""The samples of a TIFF's pages as they are stored: left in the file if they are large, and otherwise in memory."""

import math
import os
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from tifffile import TiffFile, TiffPage, TiffPageSeries

from ....support.arrays import Array
from ....support.threads import thread_count
from ....windows import planning, scheduler
from ....windows.geometry import Shape, whole
from ....windows.sources import ArrayOrSource, Source, with_unit_axes
from ...random_access import FileOnDisk, RandomAccess, SharedStream, version_of
from ...uncompressed import Layout, UncompressedSource
from .. import ReadOptions
from .segments import SegmentSource, StoredPage, segment_counts, segment_shape


class StoredPixels:
    """Gives the pixels of one file's series and pages. The size limits are checked before anything is decoded."""

    def __init__(self, file: TiffFile, read_options: ReadOptions, *, by_name: bool) -> None:
        """`by_name` says whether the file can be opened again by its name."""
        self._reading, self._loaded_pixels = read_options, 0
        self._shared = None if by_name else SharedStream(file.filehandle)
        self._on_disk = cache(lambda path: FileOnDisk(path, version_of(os.stat(path))))

    def of_series(self, series: TiffPageSeries) -> ArrayOrSource:
        keyframe = series.keyframe
        source: Source | None = None
        if series.transform is None and series.dataoffset is not None and keyframe.is_final:
            layout = Layout(series.shape, _stored_type(keyframe), np.array(series.dataoffset))
            source = UncompressedSource(self._access(next(iter(series))), layout, "TIFF")
        elif (
            series.transform is None and (counts := _page_counts(series.shape, keyframe.shape, len(series))) is not None
        ):
            source = self._source(list(series), counts, keyframe)
        return self._stream_or_load(source, series.shape, keyframe, lambda: series.asarray(maxworkers=thread_count()))

    def of_pages(self, pages: Sequence[TiffPage]) -> ArrayOrSource:
        """The pixels of pages of one shape and type. If there are several, they lie along a first axis."""
        counts, keyframe = (len(pages),) * (len(pages) > 1), pages[0]

        def decode() -> Array:
            return np.reshape([page.asarray(maxworkers=thread_count()) for page in pages], (*counts, *keyframe.shape))

        return self._stream_or_load(self._source(pages, counts, keyframe), (*counts, *keyframe.shape), keyframe, decode)

    def _source(self, pages: Sequence[Any], counts: Shape, keyframe: TiffPage) -> Source | None:
        """None for the rare layouts that only tifffile's own reader knows."""
        if None in pages or keyframe.jpegheader is not None or 0 in (*keyframe.shaped, *segment_shape(keyframe)):
            return None
        files = [self._access(page) for page in pages]
        if len(set(files)) == 1 and all(page.keyframe.is_final and _is_unbroken(page) for page in pages):
            starts = np.reshape([page.dataoffsets[0] for page in pages], counts)
            return UncompressedSource(
                files[0], Layout((*counts, *keyframe.shaped), _stored_type(keyframe), starts), "TIFF"
            )
        segments = math.prod(segment_counts(keyframe))
        if any(
            min(len(page.dataoffsets), len(page.databytecounts)) < segments or page.hash != keyframe.hash
            for page in pages
        ):
            return None
        stored = [
            StoredPage(file, np.array(page.dataoffsets), np.array(page.databytecounts), page.jpegtables)
            for file, page in zip(files, pages, strict=True)
        ]
        return SegmentSource(stored, counts, keyframe)

    def _access(self, page: Any) -> RandomAccess:
        return self._shared or self._on_disk(page.parent.filehandle.path)

    def _stream_or_load(
        self, source: Source | None, shape: Shape, keyframe: TiffPage, decode: Callable[[], Array]
    ) -> ArrayOrSource:
        samples = min(keyframe.samplesperpixel, 4)
        # A vast tile takes memory too, however little of it is used.
        least = 0 if isinstance(source, UncompressedSource) else math.prod(segment_shape(keyframe))
        if source and source.reopenable and self._reading.streaming and not planning.is_small(source.size):
            self._reading.check_size(least // samples if planning.is_oversized(least) else 0)
            return with_unit_axes(source, shape)
        # A tile may be far larger than its image, as in a small COG. It is held only briefly, so it counts a sixteenth.
        self._loaded_pixels += max(math.prod(shape) // samples, least // 16)
        self._reading.check_size(self._loaded_pixels)
        if source is None:
            array = decode()
        else:
            array = (
                source.read(whole(source.shape)) if isinstance(source, UncompressedSource) else scheduler.load(source)
            )
        if array.size != math.prod(shape):
            raise ValueError("its planes do not fill the shape that it states")
        return array.reshape(shape)


def _stored_type(page: TiffPage) -> np.dtype:
    assert page.dtype is not None
    return page.dtype.newbyteorder(page.parent.byteorder)


def _is_unbroken(page: Any) -> bool:
    """Whether its segments follow one another. tifffile looks only at the first page of a series."""
    offsets, sizes = page.dataoffsets, page.databytecounts
    return bool(offsets[0]) and all(
        start + size == following for start, size, following in zip(offsets, sizes, offsets[1:], strict=False)
    )


def _page_counts(shape: Shape, page_shape: Shape, pages: int) -> Shape | None:
    """The lengths of the axes over which a series' pages run, leaving out those of 1. None if the pages do not fit."""
    long, of_page = ([length for length in each if length > 1] for each in (shape, page_shape))
    counts = tuple(long[: len(long) - len(of_page)])
    return counts if long[len(counts) :] == of_page and math.prod(counts) == pages else None
