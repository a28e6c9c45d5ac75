"""Opening a TIFF, and finding its images. tifffile logs a broken file and carries on, so that is checked here."""

import logging
import math
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import tifffile
from tifffile import TiffFile, TiffPage, TiffPageSeries

from ....support.errors import InputError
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
_complaints = threading.local()


def _remember(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if record.levelno >= logging.ERROR and "TiffPages" in message:
        _complaints.lost_pages = True
    if "missing files" in message or "MMStack is missing" in message:
        _complaints.lost_files = True
    return False


logging.getLogger("tifffile").addFilter(_remember)


def handle(stream: BinaryIO) -> tifffile.FileHandle:
    return tifffile.FileHandle(stream, name="image.tif")  # A stream's own name may be a descriptor.


@contextmanager
def opened(stream: BinaryIO) -> Iterator[TiffFile]:
    """Open a TIFF, by its path if it has one, so that the other files of its data set can be found."""
    _complaints.lost_pages = _complaints.lost_files = False
    named = reopenable_file(stream)
    source = named.path if named else handle(stream)
    with TiffFile(source) as file:
        refuse_raw(file)
        xml = ome_xml.whole_description(file)
        if xml is None:
            file.is_ome = False
            yield file
            return
    stream.seek(0)
    with TiffFile(source, omexml=xml, is_mmstack=False, is_shaped=False) as file:
        yield file


def whole_pages(file: TiffFile) -> list[TiffPage]:
    pages: dict[int, TiffPage] = {}
    for page in file.pages:
        if page.offset in pages:
            raise ValueError("its pages go round in a circle")
        if len(pages) == MOST_PAGES:
            raise InputError(f"it has more than {MOST_PAGES:,} pages; split it into several files")
        pages[page.offset] = page.aspage()
    segments = (
        segment for page in pages.values() for segment in zip(page.dataoffsets, page.databytecounts, strict=True)
    )
    if _complaints.lost_pages or max(map(sum, segments), default=math.inf) > file.filehandle.size:
        raise EOFError
    return list(pages.values())


def arranged_series(file: TiffFile, pages: Sequence[TiffPage]) -> list[TiffPageSeries]:
    """The series that the file's dialect makes of its pages, each with every plane.

    Empty if it has no dialect, or if its description does not fit: a program that resizes, splits or joins stacks
    often leaves the old one in.
    """
    if not any(getattr(file, f"is_{dialect}") for dialect in DIALECTS) or _outlived_its_stack(file, pages):
        return []
    found = [series for series in file.series if series.kind in DIALECTS]
    gaps = any(page is None for series in found if series.kind in ("ome", "mmstack") for page in series)
    if gaps or _complaints.lost_files or (file.is_ome and len(found) != ome_xml.image_count(file)):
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
