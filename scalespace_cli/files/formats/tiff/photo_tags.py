"""The tags that say what a photograph's metadata says in other formats. EXIF is itself a TIFF without pixels."""

import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import tifffile
from tifffile import TiffPage

from ....image.metadata import Metadata, UnreadPixels
from ...metadata import photoshop
from ...metadata.directories import (
    LONG,
    UNDEFINED,
    Entry,
    Read,
    Value,
    append_directory,
    number_at,
    read_directory,
    whole_number,
)
from ...metadata.exif import GPS_DIRECTORY, INTEROPERABILITY, MAKER_NOTE, ORIENTATION, PHOTO_DIRECTORY, Exif
from ...metadata.updating import check_size

_INCH, _CENTIMETRE = 2, 3
_PER_INCH = {_INCH: 1, _CENTIMETRE: 2.54}
_DESCRIPTION, _XMP, _IPTC, _PHOTOSHOP, _LAYERS = 270, 700, 33723, 34377, 37724
_SOFTWARE, _OF_WINDOWS = 305, (18246, 18249, *range(40091, 40096))
_DESCRIPTIVE = {269, _DESCRIPTION, 271, 272, 286, 287, _SOFTWARE, 306, 315, 316, 318, 319, 33432, 50341, *_OF_WINDOWS}
"""Of the main directory: who made the picture, when and with what, and its position on a canvas."""
_POINTERS = (PHOTO_DIRECTORY, GPS_DIRECTORY)
_FRACTIONS: dict[int, str] = {tifffile.DATATYPE.RATIONAL: "I", tifffile.DATATYPE.SRATIONAL: "i"}
_FIRST_PRIVATE = 32768
_READ_ELSEWHERE = {
    *(_IPTC, _PHOTOSHOP, *_POINTERS, 32997, 32998, 34675),
    *(33550, 33920, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50674, 50844),  # Of maps.
    *(50838, 50839),  # ImageJ's.
}


def orientation(page: TiffPage) -> int:
    value = page.tags.valueof(ORIENTATION, 1)
    return int(value) if isinstance(value, int) else 1


def metadata_of(page: TiffPage, *, of_a_vendor: bool) -> Metadata:
    """The page's metadata. If it is `of_a_vendor`, the description and the private tags are left to `vendors`."""
    per_inch = _PER_INCH.get(page.resolutionunit) if "XResolution" in page.tags else None
    iptc, resources = photoshop.split(_bytes_of(page, _PHOTOSHOP) or b"")
    private = {tag.code for tag in page.tags.values() if tag.code >= _FIRST_PRIVATE} - _READ_ELSEWHERE - _DESCRIPTIVE
    unread = [UnreadPixels("layers") if code == _LAYERS else "private tags" for code in private if not of_a_vendor]
    in_a_dialect = of_a_vendor or page.is_shaped or page.is_imagej or page.is_ome or page.parent.is_ome
    try:
        exif = _exif_of(page, _DESCRIPTIVE - {_DESCRIPTION} if in_a_dialect else _DESCRIPTIVE)
    except ValueError:
        exif, unread = None, [*unread, "unreadable EXIF"]
    return Metadata(
        profile=page.iccprofile if isinstance(page.iccprofile, bytes) else None,
        resolution=(page.resolution[0] * per_inch, page.resolution[1] * per_inch) if per_inch else None,
        resolution_in_centimetres=page.resolutionunit == _CENTIMETRE,
        orientation=orientation(page),
        exif=exif,
        xmp=_bytes_of(page, _XMP),
        iptc=_bytes_of(page, _IPTC) or iptc,
        photoshop=resources,
        unread=tuple(unread),
    )


def differ_by_page(pages: Sequence[TiffPage]) -> bool:
    """Whether they say more of themselves than the first one's tags, which are all that is kept."""

    def said(page: TiffPage) -> dict[int, str]:
        return {code: str(page.tags.valueof(code)) for code in _DESCRIPTIVE if code in page.tags}

    notes = (re.findall(r'"(\w+)":', page.shaped_description or "") for page in pages)
    own = (page for page in pages[1:] if not page.is_shaped and not page.is_mask)
    return any(set(keys) - {"shape", "axes"} for keys in notes) or any(
        not said(page).items() <= said(pages[0]).items() for page in own
    )


def _reader(page: TiffPage) -> Read:
    def read(position: int, size: int) -> bytes:
        check_size(min(size, page.parent.filehandle.size))
        page.parent.filehandle.seek(position)
        return page.parent.filehandle.read(min(size, page.parent.filehandle.size))

    return read


def _bytes_of(page: TiffPage, code: int) -> bytes | None:
    tag = page.tags.get(code)
    return None if tag is None else _reader(page)(tag.valueoffset, tag.valuebytecount)


def _exif_of(page: TiffPage, wanted: set[int]) -> bytes | None:
    """None if the page says no more than which program wrote it."""
    order, read = page.parent.byteorder, _reader(page)
    own = [tag for tag in page.tags.values() if tag.code in wanted and tag.dtype <= tifffile.DATATYPE.DOUBLE]
    values = {tag.code: Value(tag.dtype, tag.count, _bytes_of(page, tag.code) or b"") for tag in own}
    block = bytearray(b"II*\0\0\0\0\0" if order == "<" else b"MM\0*\0\0\0\0")
    for code in (code for code in _POINTERS if code in page.tags):
        if page.parent.is_bigtiff:
            raise ValueError("its directories are of the large kind")
        values[code] = _copy_directory(read, order, number_at(read, order, page.tags[code].offset + 8), block)
    if set(values) <= {_SOFTWARE}:
        return None
    struct.pack_into(order + "I", block, 4, append_directory(block, order, values))
    return bytes(block)


def _copy_directory(read: Read, order: str, offset: int, block: bytearray, nested: bool = False) -> Value:
    """Copy a directory of tags to the end of `block`, and return the pointer to it."""
    entries = read_directory(read, order, offset)
    check_size(sum(entry.size for entry in entries.values()))
    values = {tag: Value(entry.kind, entry.items, read(entry.start, entry.size)) for tag, entry in entries.items()}
    if values.pop(INTEROPERABILITY, None) and not nested:
        with suppress(ValueError):
            below = whole_number(read, order, entries[INTEROPERABILITY])
            values[INTEROPERABILITY] = _copy_directory(read, order, below, block, nested=True)
    copy = append_directory(block, order, values)
    if MAKER_NOTE in values:
        moved = read_directory(lambda at, size: bytes(block[at : at + size]), order, copy)[MAKER_NOTE]
        _follow_maker_note(block, order, moved.start, moved.size, entries[MAKER_NOTE].start)
    return Value(LONG, 1, struct.pack(order + "I", copy))


def _follow_maker_note(block: bytearray, order: str, start: int, size: int, old_start: int) -> None:
    """Most notes are a short header and a directory. Canon's, Sony's and others' count from the start of the file."""
    for header in range(0, 20, 2):
        with suppress(ValueError):
            entries = read_directory(
                lambda at, count: bytes(block[at : min(at + count, start + size)]), order, start + header
            )
            pointing = [entry for entry in entries.values() if entry.size > 4]
            if pointing and all(old_start <= entry.start <= old_start + size - entry.size for entry in pointing):
                for entry in pointing:
                    struct.pack_into(order + "I", block, entry.position + 8, entry.start + start - old_start)
                return


def writer_options(metadata: Metadata) -> dict[str, Any]:
    options: dict[str, Any] = {"iccprofile": metadata.profile}
    if metadata.resolution:
        unit = _CENTIMETRE if metadata.resolution_in_centimetres else _INCH
        options |= {"resolution": [dots / _PER_INCH[unit] for dots in metadata.resolution], "resolutionunit": unit}
    return options


def extra_tags(metadata: Metadata) -> list[tuple[int, int, int, Any, bool]]:
    blocks = {_XMP: (1, metadata.xmp), _IPTC: (UNDEFINED, metadata.iptc), _PHOTOSHOP: (1, metadata.photoshop)}
    return [(code, kind, len(block), block, True) for code, (kind, block) in blocks.items() if block]


def _for_tifffile(exif: Exif, entry: Entry) -> bytes | tuple[int, ...]:
    """Given bytes, it would count each half of a fraction as a value."""
    data, code = exif.read(entry.start, entry.size), _FRACTIONS.get(entry.kind)
    return struct.unpack(f"{exif.order}{2 * entry.items}{code}", data) if code else data


@contextmanager
def exif_first(stream: BinaryIO, writer: tifffile.TiffWriter, exif: Exif) -> Iterator[list[tuple[Any, ...]]]:
    """Write the EXIF block straight after the header, where every offset in it holds. Gives the first page's tags.

    tifffile will not write pointers to directories, so they go in under the codes before theirs, and are then renamed.
    """
    writer.filehandle.write(bytes(exif)[8:])
    entries = {
        code: entry for code, entry in exif.main().items() if entry.size == len(exif.read(entry.start, entry.size))
    }
    described = [(code, entry) for code, entry in entries.items() if code in _DESCRIPTIVE and 0 < entry.kind <= 12]
    tags = [
        (code, entry.kind, entry.items, _for_tifffile(exif, entry), True) for code, entry in described if entry.size
    ]
    pointers = {code: whole_number(exif.read, exif.order, entries[code]) for code in _POINTERS if code in entries}
    yield [*tags, *((code - 1, LONG, 1, offset, True) for code, offset in pointers.items())]

    def read(position: int, size: int) -> bytes:
        stream.seek(position)
        return stream.read(size)

    end, written = stream.tell(), read_directory(read, exif.order, number_at(read, exif.order, 4))
    for code in pointers:
        stream.seek(written[code - 1].position)
        stream.write(struct.pack(exif.order + "H", code))
    stream.seek(end)
