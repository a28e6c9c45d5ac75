"""A TIFF that is written in two steps. tifffile writes every directory, with no pixels; then the pixels are filled in.

So windows may come in any order and from any machine, and overviews can be made from the finished image.
"""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, repeat
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile
from tifffile import FILETYPE, TiffPage

from ....image.metadata import Overview
from ....image.model import Image
from ....windows.geometry import Shape
from ...metadata.kinds import Content
from ...random_access import SharedStream
from ...uncompressed import Layout
from .. import Encoding
from . import cog
from .coding import COMPRESSIONS, ByteOrder, Coding, coding_for
from .levels import Level, fill_levels
from .opening import handle
from .page_sinks import Pages, SegmentedPages, UncompressedPages
from .samples import page_shape, sample_options

_CLASSIC_BYTES = 2**32 - 2**26
_DIRECTORY_BYTES = 256
_COMPRESSION, _PREDICTOR, _NODATA = 259, 317, 42113
_BARE: dict[str, Any] = {"metadata": None, "software": False}


class _Directory(NamedTuple):
    number: int
    """Its position in the file's chain of pages."""
    below: int | None
    """If it is a SubIFD of that page, which."""
    start: int | None
    """The offset of its pixels, if they are uncompressed and their room is set aside."""


@dataclass
class _Reserved:
    """The directories of an image, by level."""

    image: Image
    coding: Coding
    sizes: list[tuple[int, int]]
    pages: list[list[_Directory]] = field(default_factory=list)
    masks: list[list[_Directory]] = field(default_factory=list)


def needs_bigtiff(images: Sequence[Image], encoding: Encoding) -> bool:
    """Whether they may not fit in the 4 GB of a classic TIFF. Compression can also enlarge."""

    def most_bytes(image: Image) -> float:
        coding, (rows, columns, samples) = coding_for(image, encoding), image.shape[-3:]
        tile = coding.tile or (1, 1)
        plane = (rows + tile[0] - 1) * (columns + tile[1] - 1) * samples * image.file_dtype.itemsize + _DIRECTORY_BYTES
        with_overviews = bool(image.metadata.tiff.overviews) or encoding.format.name == "cog"
        return image.plane_count * plane * (1.4 if with_overviews else 1) * (1.5 if coding.compression == "lzw" else 1)

    return sum(map(most_bytes, images)) > _CLASSIC_BYTES


@contextmanager
def new_tiff(
    stream: BinaryIO,
    encoding: Encoding,
    *,
    big: bool,
    order: ByteOrder = "<",
    imagej: bool = False,
    cloud_optimized: bool = False,
    several_pages: bool = False,
) -> Iterator["Writer"]:
    """Images are added within the block, and their pixels are written as it ends.

    `several_pages` says that `add_pages` will be given more than one plane in all.
    """
    with tifffile.TiffWriter(handle(stream), bigtiff=big, byteorder=order, imagej=imagej) as directories:
        writer = Writer(directories, encoding, order, cloud_optimized, several_pages)
        yield writer
    writer.fill(stream)


class Writer:
    def __init__(
        self,
        directories: tifffile.TiffWriter,
        encoding: Encoding,
        order: ByteOrder,
        cloud_optimized: bool,
        several_pages: bool,
    ) -> None:
        self.directories, self._encoding, self._order = directories, encoding, order
        self._cloud_optimized, self._several_pages = cloud_optimized, several_pages
        self._reserved: list[_Reserved] = []
        self._pages = 0

    def add_series(self, image: Image, counts: Shape, options: dict[str, Any], *, with_overviews: bool = True) -> None:
        """Pages that one description covers, along axes of the lengths `counts`. Overviews hang below their pages."""
        reserved = self._reserve(image, with_overviews=with_overviews)
        first, below = self._pages, len(reserved.sizes) - 1
        reserved.pages[0] = self._write(reserved, 0, counts, options | {"subifds": below or None}, first)
        for level in range(1, below + 1):
            reserved.pages[level] = self._write(
                reserved, level, counts, self._overview_options(reserved, options), first, level - 1
            )
        self._pages += image.plane_count

    def add_pages(self, image: Image, options: Sequence[dict[str, Any]]) -> None:
        """A page for each plane, with `options` of its own. Its mask and its overviews follow it, as GDAL has them."""
        masked = image.metadata.masked
        # GDAL takes every overview in the chain for the first page's. Below a page there is no place for their masks.
        reserved = self._reserve(image, with_overviews=not (masked and self._several_pages))
        levels, below = range(len(reserved.sizes)), image.metadata.tiff.overviews_below or self._several_pages
        hang_below = below and len(levels) > 1 and not (masked or self._cloud_optimized)
        for own in options:
            number = self._pages
            for level in levels:
                chosen = (
                    self._overview_options(reserved, own)
                    if level
                    else own | {"subifds": hang_below * (len(levels) - 1) or None}
                )
                place = (number, level - 1) if level and hang_below else (self._next_page(),)
                reserved.pages[level] += self._write(reserved, level, (), chosen, *place)
                if masked and not level:
                    reserved.masks[0].append(self._write_mask(reserved, 0))
            for level in levels[1:] if masked else ():
                reserved.masks[level].append(self._write_mask(reserved, level))

    def _next_page(self) -> int:
        self._pages += 1
        return self._pages - 1

    def _reserve(self, image: Image, *, with_overviews: bool) -> _Reserved:
        coding, size = coding_for(image, self._encoding, cloud_optimized=self._cloud_optimized), image.shape[-3:-1]
        overviews: Sequence[Overview] = image.metadata.tiff.overviews if with_overviews else ()
        if self._cloud_optimized and coding.tile:
            overviews = cog.overviews(size, coding.tile, overviews)
        if not with_overviews:
            self._encoding.dropped.add(Content.OVERVIEWS)
        sizes = list(dict.fromkeys((each.length(size[0]), each.length(size[1])) for each in (Overview(1), *overviews)))
        self._reserved.append(_Reserved(image, coding, sizes, [[] for _ in sizes], [[] for _ in sizes]))
        return self._reserved[-1]

    def _overview_options(self, reserved: _Reserved, options: dict[str, Any]) -> dict[str, Any]:
        nodata = [tag for tag in options["extratags"] if tag[0] == _NODATA]
        return _BARE | {"subfiletype": FILETYPE.REDUCEDIMAGE, "extratags": nodata}

    def _write(
        self,
        reserved: _Reserved,
        level: int,
        counts: Shape,
        options: dict[str, Any],
        first: int,
        below: int | None = None,
    ) -> list[_Directory]:
        """The directories of the pages from the `first` on, or of their SubIFDs."""
        image, coding = reserved.image, reserved.coding
        page = page_shape((*reserved.sizes[level], image.shape[-1]), planar=coding.planar)
        options = sample_options(image, planar=coding.planar) | coding.writer_options(image.shape[-1]) | options
        numbers = range(first, first + math.prod(counts))
        if coding.compression == "none" and not coding.tile:
            start, _ = self.directories.write(
                None, shape=(*counts, *page), dtype=image.file_dtype, returnoffset=True, **options
            ) or (0, 0)
            size = math.prod(page) * image.file_dtype.itemsize
            return [_Directory(number, below, start + at * size) for at, number in enumerate(numbers)]
        # tifffile leaves out the pixels only of a page that it takes for compressed, so `fill` mends that tag.
        options.setdefault("compression", "deflate")
        self.directories.write(repeat(b""), shape=(*counts, *page), dtype=image.file_dtype, **options)
        return [_Directory(number, below, None) for number in numbers]

    def _write_mask(self, reserved: _Reserved, level: int) -> _Directory:
        subfile_type = FILETYPE.MASK | (FILETYPE.REDUCEDIMAGE if level else 0)
        options: dict[str, Any] = (
            _BARE | reserved.coding.for_mask().writer_options(1) | {"photometric": "mask", "subfiletype": subfile_type}
        )
        self.directories.write(repeat(b""), shape=reserved.sizes[level], dtype=bool, **options)
        return _Directory(self._next_page(), None, None)

    def fill(self, stream: BinaryIO) -> None:
        with ExitStack() as stack:
            output = store = SharedStream(stream)
            if self._cloud_optimized:  # Its overviews come first in the file, but can only be made last.
                import tempfile

                store = SharedStream(scratch := stack.enter_context(tempfile.TemporaryFile(dir=self._encoding.folder)))
                scratch.write(b"\0")  # An offset of 0 would mean a tile that is absent.
            stream.seek(0)
            parsed = cache(lambda: stack.enter_context(tifffile.TiffFile(handle(stream), is_ome=False)))
            filled = [(reserved, self._levels(reserved, parsed, output, store)) for reserved in self._reserved]
            for reserved, levels in filled:
                fill_levels(reserved.image, levels, planar=reserved.coding.planar)
            segmented = [
                [pages for pages in (level.pages, level.masks) if isinstance(pages, SegmentedPages)]
                for _, levels in filled
                for level in levels
            ]
            if self._cloud_optimized:
                cog.copy_tiles(segmented, scratch, stream)
            for pages in chain(*segmented):
                pages.complete_directories(stream)
        stream.seek(0, io.SEEK_END)

    def _levels(
        self, reserved: _Reserved, parsed: Callable[[], tifffile.TiffFile], output: SharedStream, store: SharedStream
    ) -> list[Level]:
        image, counts = reserved.image, reserved.image.shape[:-3]

        def pages_of(directories: Sequence[_Directory], size: tuple[int, int], coding: Coding) -> Pages:
            if directories[0].start is None:
                return SegmentedPages(
                    store, [_page(parsed(), each, coding) for each in directories], counts, coding, self._order
                )
            page = (image.shape[-1], 1, *size, 1) if coding.planar else (1, 1, *size, image.shape[-1])
            starts = np.array([each.start for each in directories]).reshape(counts)
            return UncompressedPages(
                output, Layout((*counts, *page), image.file_dtype.newbyteorder(self._order), starts)
            )

        return [
            Level(
                size,
                pages_of(pages, size, reserved.coding),
                pages_of(masks, size, reserved.coding.for_mask()) if masks else None,
            )
            for size, pages, masks in zip(reserved.sizes, reserved.pages, reserved.masks, strict=True)
        ]


def _page(file: tifffile.TiffFile, directory: _Directory, coding: Coding) -> TiffPage:
    """The page that was written, with the tags corrected that tifffile would not write as `coding` has them."""
    page = file.pages[directory.number].aspage()
    if directory.below is not None:
        page = page.pages[directory.below].aspage()  # type: ignore[index]
    for code, name, value in (
        (_COMPRESSION, "compression", COMPRESSIONS[coding.compression]),
        (_PREDICTOR, "predictor", coding.predictor),
    ):
        if getattr(page, name) != value:
            page.tags[code].overwrite(int(value))
            setattr(page, name, value)
    return page
