"""The pixels of TIFF pages as a source. A segment is a strip or a tile, and each can be decoded alone."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from tifffile import COMPRESSION, TiffPage

from ....image.nodata import nodata_in
from ....support.arrays import Array
from ....windows.decoding import ChunkedSource
from ....windows.geometry import Shape, Window, chunks_touching, shape_of, whole
from ....windows.sources import Mosaic
from ...random_access import FileOnDisk, RandomAccess, read_at
from ..decode_errors import explaining_damage
from . import geotiff
from .fax import FaxDecoder

_PAGE_AXES = 5  # As tifffile has them: planar samples, depth, rows, columns, interleaved samples.


class StoredPage(NamedTuple):
    """Where the segments of one page lie."""

    file: RandomAccess
    offsets: Array
    sizes: Array
    """In bytes. A sparse file leaves out empty segments."""
    jpeg_tables: bytes | None = None


def segment_shape(page: TiffPage) -> Shape:
    within = (
        (page.tiledepth, page.tilelength, page.tilewidth) if page.is_tiled else (1, page.rowsperstrip, page.imagewidth)
    )
    return 1, *within, page.shaped[-1]


def segment_counts(page: TiffPage) -> Shape:
    """The number of segments along each of the page's axes."""
    return tuple(-(-length // size) for length, size in zip(page.shaped, segment_shape(page), strict=True))


class SegmentSource(ChunkedSource):
    """Its axes are those over which the `pages` run, with the lengths `counts`, and then the five of a page."""

    def __init__(self, pages: Sequence[StoredPage], counts: Shape, keyframe: TiffPage) -> None:
        assert keyframe.dtype is not None
        self._segment = (*[1] * len(counts), *segment_shape(keyframe))
        super().__init__((*counts, *keyframe.shaped), keyframe.dtype, self._segment)
        self._pages, self._grid, self._decode, self._empty = (
            pages,
            (*counts, *segment_counts(keyframe)),
            keyframe.decode,
            nodata_in(keyframe.dtype, geotiff.nodata(keyframe) or 0),
        )
        self._fax = FaxDecoder.of(keyframe)
        self._has_gaps = keyframe.compression == COMPRESSION.LERC and keyframe.dtype.kind == "f"
        self.reopenable = all(isinstance(page.file, FileOnDisk) for page in pages)

    def decode(self, window: Window) -> Array:
        parts, per_page = chunks_touching(window, self._segment, self.shape), math.prod(self._grid[-_PAGE_AXES:])
        corners = np.array([[along.start for along in part] for part in parts]) // self._segment
        places = [divmod(number, per_page) for number in np.ravel_multi_index(tuple(corners.T), self._grid).tolist()]
        with explaining_damage("TIFF"):
            coded = zip(parts, places, self._read(places), strict=True)
            return Mosaic.of(window, ((part, self._decoded(part, place, data)) for part, place, data in coded))

    def _read(self, places: Sequence[tuple[int, int]]) -> list[bytes | None]:
        """Each place is the number of a page, and that of a segment within it."""
        coded: list[bytes | None] = []
        for file, group in groupby(places, lambda place: self._pages[place[0]].file):
            with file.opened() as stream:
                for page, index in group:
                    offset, size = int(self._pages[page].offsets[index]), int(self._pages[page].sizes[index])
                    coded.append(read_at(stream, offset, size) if offset and size else None)
        return coded

    def _decoded(self, part: Window, place: tuple[int, int], data: bytes | None) -> Array:
        shape, (page, index) = shape_of(part), place
        if data is None:
            return np.full(shape, self._empty, self.dtype)
        if self._fax:
            return self._fax.decode(data, shape[-3], self._segment[-2])[whole(shape[-4:])].reshape(shape)
        try:
            segment = np.asarray(self._decode(data, index, jpegtables=self._pages[page].jpeg_tables)[0])
        except RuntimeError as error:
            if "Bogus JPEG colorspace" in str(error):
                raise NotImplementedError("a JPEG for each colour") from error
            raise
        if self._has_gaps:
            segment = _with_lerc_gaps(segment, data)
        return np.asarray(segment[whole(shape[-4:])].reshape(shape), self.dtype)


def _with_lerc_gaps(segment: Array, data: bytes) -> Array:
    """NaN where LERC's own masks say that there is no value. tifffile gives zero there."""
    from ..quiet_imagecodecs import imagecodecs

    valid = imagecodecs.lerc_decode(data, masks=True)[1]
    return (
        segment
        if valid is None
        else np.where(np.moveaxis(valid.reshape(-1, *valid.shape[-2:]), 0, -1), segment, np.nan)
    )
