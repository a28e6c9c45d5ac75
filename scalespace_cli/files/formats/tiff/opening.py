"""Opening a TIFF, and finding its images. tifffile logs a broken file and carries on, so that is checked here."""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import tifffile
from tifffile import TiffFile, TiffPage, TiffPageSeries

from ....support.errors import InputError
from ....support.library_logs import apply_silence
from ...random_access import reopenable_file
from . import ome_xml
from .camera_raw import refuse_raw

DIALECTS = {
    **{"shaped": "", "ome": "", "imagej": ""},
    **{"mmstack": "Micro-Manager", "ndtiff": "Micro-Manager", "stk": "MetaMorph", "lsm": "LSM", "nih": "NIH Image"},
    **{"fluoview": "FluoView", "sis": "Olympus", "scanimage": "ScanImage", "mdgel": "MD Gel", "eer": "EER"},
    **dict.fromkeys(["svs", "scn", "qpi", "ndpi", "bif", "avs", "philips"], "slide scanner"),
}
"""Those that arrange pages into series, by tifffile's flags, with the vendor's name if we cannot write them."""

MOST_PAGES = 1_000_000

apply_silence()


def handle(stream: BinaryIO) -> tifffile.FileHandle:
    return tifffile.FileHandle(stream, name="image.tif")  # A stream's own name may be a descriptor.


@contextmanager
def opened(stream: BinaryIO) -> Iterator[TiffFile]:
    """Open a TIFF, by its path if it has one, so that the other files of its data set can be found."""
    named = reopenable_file(stream)
    source = named.path if named else handle(stream)
    # Told of ScanImage as it opens a file, tifffile would guess the pages from the file's size, and miss the last.
    with TiffFile(source, is_scanimage=False) as file:
        del file.is_scanimage
        if _page_count(file) > len(file.pages):  # Ours first, since tifffile follows a long circle for ever.
            raise EOFError
        refuse_raw(file)
        xml = ome_xml.whole_description(file)
        if xml is None:
            file.is_ome = False
            yield file
            return
    stream.seek(0)
    with TiffFile(source, omexml=xml, is_mmstack=False, is_shaped=False, is_scanimage=False) as file:
        yield file


def whole_pages(file: TiffFile) -> list[TiffPage]:
    pages = [page.aspage() for page in file.pages]
    segments = (segment for page in pages for segment in zip(page.dataoffsets, page.databytecounts, strict=True))
    if len(pages) < len(file.pages) or max(map(sum, segments), default=math.inf) > file.filehandle.size:
        raise EOFError
    return pages


def _page_count(file: TiffFile) -> int:
    """Follow the chain of directories to its end, without reading their tags."""
    layout, stream = file.tiff, file.filehandle

    def number_at(position: int, format: str) -> int:
        size = struct.calcsize(format)
        if position + size > stream.size:
            raise EOFError
        stream.seek(position)
        return int(struct.unpack(format, stream.read(size))[0])

    seen: set[int] = set()
    offset = file.pages.first.offset if file.pages else 0
    while offset:
        if offset in seen:
            raise ValueError("its pages go round in a circle")
        if len(seen) == MOST_PAGES:
            raise InputError(f"it has more than {MOST_PAGES:,} pages; split it into several files")
        seen.add(offset)
        tags = number_at(offset, layout.tagnoformat)
        offset = number_at(offset + layout.tagnosize + tags * layout.tagsize, layout.offsetformat)
    return len(seen)


def arranged_series(file: TiffFile, pages: Sequence[TiffPage]) -> list[TiffPageSeries]:
    """The series that the file's dialect makes of its pages, each with every plane.

    Empty if it has no dialect, or if its description does not fit: a program that resizes, splits or joins stacks
    often leaves the old one in.
    """
    if not any(getattr(file, f"is_{dialect}") for dialect in DIALECTS) or _outlived_its_stack(file, pages):
        return []
    found = [series for series in file.series if series.kind in DIALECTS]
    gaps = any(_lacks_planes(file, series) for series in found)
    if gaps or (file.is_ome and len(found) != ome_xml.image_count(file)):
        if file.is_ome and not ome_xml.names_other_files(file):
            return []
        raise InputError(
            "some planes of its data set are in files that are not beside it, or were never written; "
            "put the whole data set in one folder, under its original names"
        )
    if file.is_imagej and not found and len(pages) == 1 and _has_room_only_at_the_end(pages[0]):
        raise EOFError
    for series in found:
        if series.dataoffset is not None and series.dataoffset + series.nbytes > series.keyframe.parent.filehandle.size:
            raise EOFError
    if file.is_shaped and all(series.size == series.keyframe.size for series in found) and len(pages) > 1:
        return []  # Written a page at a time, each with a description of its own.
    return [series for series in found if series.is_truncated or len(series) * series.keyframe.size >= series.size]


def _lacks_planes(file: TiffFile, series: TiffPageSeries) -> bool:
    if series.kind != "mmstack":
        return series.kind == "ome" and any(page is None for page in series)
    # tifffile shrinks such a series to the files that it finds, and gives a plane past a file's end the offset 0.
    summary = (file.micromanager_metadata or {})["Summary"]
    planned = math.prod(int(summary.get(axis, 1)) for axis in ("Channels", "Slices", "Positions", "Frames"))
    return len(series) < planned or any(page is None or not page.offset for page in series)


def _outlived_its_stack(file: TiffFile, pages: Sequence[TiffPage]) -> bool:
    """Whether ImageJ's or tifffile's description counts other planes than there are."""
    first, count = pages[0], sum(not page.is_reduced for page in pages)
    behind_one_directory = count == 1 and _has_room_only_at_the_end(first)
    if file.is_shaped:
        stated = re.search(r"shape\W+([\d, ]*)", first.shaped_description or "")
        planes = math.prod(map(int, re.findall(r"\d+", stated[1] if stated else ""))) / first.size
        return planes > count and not (behind_one_directory and "truncated" in first.description)
    images = (file.imagej_metadata or {}).get("images", 1)
    return (
        not file.is_ome
        and images > 1
        and images != count * first.shaped[0]
        and images != count
        and not behind_one_directory
    )


def _has_room_only_at_the_end(page: TiffPage) -> bool:
    """Whether further planes could have followed this page's, as they do in ImageJ's own files."""
    return page.is_final and page.offset < page.dataoffsets[0]


def pages_outside(found: Sequence[TiffPageSeries], pages: Sequence[TiffPage]) -> list[TiffPage]:
    levels = [level for series in found for level in series.levels if not level.keyframe.is_subifd]
    if sum(map(len, levels)) >= len(pages):
        return []
    used = {page.offset for level in levels for page in level if page is not None}
    return [page for page in pages if page.offset not in used]
