"""The HEIF container of AVIF and HEIC, for what the codec libraries do not read or write."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...image.colour_space import SRGB, Chunks, ColourSpace
from ...image.light_levels import LightLevels
from ...image.metadata import Attachment, Metadata
from . import isobmff
from .isobmff import Box

_FULL_BOX = 4  # The bytes of version and flags that start a "full box".
_AUXILIARY = {b"gainmap": "gain map", b"matte": Attachment("mattes")} | dict.fromkeys(
    [b"depth", b"auxid:2"], Attachment("depth map")
)
_ALPHA = (b":alpha", b"auxid:1")
_SAMPLE_TABLE, _SAMPLE_ENTRY_BYTES = (b"moov", b"trak", b"mdia", b"minf", b"stbl"), 78
_HEADER_BYTES = 4096


@dataclass
class Description:
    """What the container says about its primary image."""

    properties: list[Box] = field(default_factory=list)
    """In the order in which they apply."""
    unread: list[str] = field(default_factory=list)
    pictures: int = 1
    """The number of images in the file, not counting tiles, thumbnails and auxiliary images."""
    coded: bytes = b""
    """The start of its coded data, or of its first tile's."""

    def first(self, kind: bytes, start: bytes = b"") -> bytes:
        return next((body for name, body in self.properties if name == kind and body.startswith(start)), b"")

    @property
    def colour_chunks(self) -> Chunks:
        """Its code points, unless an ICC profile overrules them, and its light levels."""
        stated, space = self.first(b"colr", b"nclx"), SRGB
        if stated and not (self.first(b"colr", b"prof") or self.first(b"colr", b"rICC")):
            space = ColourSpace.of_code_points(*struct.unpack_from(">2H", stated, 4))
        peak, average = struct.unpack_from(">2H", self.first(b"clli").ljust(4, b"\0"))
        display = self.first(b"mdcv")  # Its primaries are green, blue and red.
        display = display[8:12] + display[:8] + display[12:] if len(display) == 24 else b""
        return space.chunks + LightLevels(peak, average, display).chunks


def describe(data: bytes) -> Description:
    meta = dict(isobmff.split(isobmff.find(data, b"meta"), _FULL_BOX))
    if b"pitm" not in meta:
        return Description(_track_properties(data))
    items = meta.get(b"iinf", bytes(6))
    types = {entry[4:6]: entry[8:12] for _, entry in isobmff.split(items, 8 if items[0] else 6) if entry[0] == 2}
    if not all(kind.isascii() for kind in types.values()):
        raise ValueError("an item's type is garbled")  # The decoder would crash on it.
    properties = list(isobmff.split(isobmff.find(meta[b"iprp"], b"ipco")))
    associated = dict(_associations(isobmff.find(meta[b"iprp"], b"ipma")))
    own = [properties[index - 1] for index in associated.get(int.from_bytes(meta[b"pitm"][_FULL_BOX:]), ()) if index]
    kinds = [body for name, body in properties if name == b"auxC" and not body.rstrip(b"\0").endswith(_ALPHA)]
    unread = [
        next((name for signature, name in _AUXILIARY.items() if signature in kind), Attachment("auxiliary picture"))
        for kind in kinds
    ]
    # A grid image has no codec or colour properties of its own, so take those of its tiles.
    shared = [box for box in properties if box[0] in (b"av1C", b"colr") and box[0] not in dict(own)]
    pictures = {item for item, kind in types.items() if kind in (b"av01", b"grid")} - set(
        _dependent_items(meta.get(b"iref", b""))
    )
    return Description(
        own + shared, unread + ["gain map"] * (b"tmap" in items), len(pictures), _coded_start(data, meta)
    )


def _track_properties(data: bytes) -> list[Box]:
    """Those of an animation that has no still image."""
    entries = isobmff.split(isobmff.find(data, *_SAMPLE_TABLE, b"stsd"), _FULL_BOX + 4)
    return [box for _, entry in entries for box in isobmff.split(entry, _SAMPLE_ENTRY_BYTES)]


def _coded_start(data: bytes, meta: dict[bytes, bytes]) -> bytes:
    item = meta[b"pitm"][_FULL_BOX:]
    references = isobmff.split(meta.get(b"iref", b""), _FULL_BOX)
    item = next((body[4:6] for kind, body in references if kind == b"dimg" and body[:2] == item), item)
    start = _item_offset(meta.get(b"iloc", b"").ljust(8, b"\0"), int.from_bytes(item))
    return b"" if start is None else data[start : start + _HEADER_BYTES]


def _item_offset(table: bytes, wanted: int) -> int | None:
    """Where an item's data starts in the file, according to the item location box."""
    stream = io.BytesIO(table[6:])

    def read(size: int) -> int:
        return int.from_bytes(stream.read(size))

    version, (offset_bytes, length_bytes), (base_bytes, index_bytes) = (
        table[0],
        divmod(table[4], 16),
        divmod(table[5], 16),
    )
    item_bytes, index_bytes = 4 if version > 1 else 2, index_bytes if version else 0
    for _ in range(min(read(item_bytes), len(table))):
        item, construction_method, _, base, extents = map(read, (item_bytes, 2 * bool(version), 2, base_bytes, 2))
        if item == wanted:
            read(index_bytes)
            return None if construction_method else base + read(offset_bytes)
        stream.seek(extents * (index_bytes + offset_bytes + length_bytes), io.SEEK_CUR)
    return None


def _dependent_items(references: bytes) -> Iterator[bytes]:
    """The IDs of the items that belong to another: thumbnails, auxiliary images and tiles."""
    for kind, body in isobmff.split(references, _FULL_BOX):
        if kind in (b"thmb", b"auxl"):
            yield body[:2]
        elif kind == b"dimg":
            yield from (body[at : at + 2] for at in range(4, len(body), 2))


def _associations(table: bytes) -> Iterator[tuple[int, list[int]]]:
    """Each item's ID, and the indices of its properties, from the `ipma` box."""
    item_bytes, index_bytes, position = 4 if table[0] else 2, 1 + (table[3] & 1), _FULL_BOX + 4
    while position + item_bytes < len(table):
        item, start = int.from_bytes(table[position : position + item_bytes]), position + item_bytes + 1
        position = start + table[start - 1] * index_bytes
        indices = (int.from_bytes(table[at : at + index_bytes]) for at in range(start, position, index_bytes))
        yield item, [index & ((1 << 8 * index_bytes - 1) - 1) for index in indices]  # The top bit says "essential".


def with_metadata(data: bytes, metadata: Metadata) -> bytes:
    """Add an ICC profile, light levels, EXIF and XMP to a still image that libavif wrote."""
    top = dict(isobmff.split(data))
    meta = dict(isobmff.split(top[b"meta"], _FULL_BOX))
    primary = meta[b"pitm"][_FULL_BOX:]
    for box in _colour_properties(metadata):
        meta[b"iprp"] = _with_property(meta[b"iprp"], primary, box)
    locations = list(_item_locations(meta[b"iloc"], data.index(b"mdat", len(top[b"ftyp"]) + len(top[b"meta"])) + 4))
    items = [(b"Exif\0", metadata.exif and bytes(4) + metadata.exif), (b"mime\0application/rdf+xml\0", metadata.xmp)]
    for kind, body in ((kind, body) for kind, body in items if body):
        item = max(location[0] for location in locations) + 1
        entry = isobmff.join([(b"infe", struct.pack(">B3xH2x", 2, item) + kind)])
        meta[b"iinf"] = bytes(_FULL_BOX) + (len(locations) + 1).to_bytes(2) + meta[b"iinf"][_FULL_BOX + 2 :] + entry
        meta[b"iref"] = meta.get(b"iref", bytes(_FULL_BOX)) + isobmff.join(
            [(b"cdsc", struct.pack(">2H", item, 1) + primary)]
        )
        locations.append((item, len(top[b"mdat"]), len(body)))
        top[b"mdat"] += body
    start = 0
    for _ in range(2):  # Two passes, since the offsets are absolute and so depend on the size of their own table.
        rows = b"".join(struct.pack(">3H2I", item, 0, 1, start + offset, size) for item, offset, size in locations)
        meta[b"iloc"] = struct.pack(">4x2BH", 0x44, 0, len(locations)) + rows
        top[b"meta"] = bytes(_FULL_BOX) + isobmff.join(meta.items())
        start = len(isobmff.join((kind, top[kind]) for kind in (b"ftyp", b"meta"))) + 8
    return isobmff.join((kind, top[kind]) for kind in (b"ftyp", b"meta", b"mdat"))


def _colour_properties(metadata: Metadata) -> Iterator[Box]:
    if metadata.profile:
        yield b"colr", b"prof" + metadata.profile
    peak, average, display = LightLevels.of(metadata.colour_chunks)
    if peak or average:
        yield b"clli", struct.pack(">2H", *(min(round(level), 65535) for level in (peak, average)))
    if display:
        yield b"mdcv", display[4:12] + display[:4] + display[12:]


def with_code_points(data: bytes, primaries: int, transfer: int) -> bytes:
    """Restate those of a file that libavif wrote: of its still image, and of any track. Nothing moves."""
    *boxes, (kind, coded) = isobmff.split(data)
    assert kind == b"mdat", "libavif has changed its layout"
    old = re.compile(rb"(?<=\0\0\0\x13colrnclx)....", re.DOTALL)
    return old.sub(lambda _: struct.pack(">2H", primaries, transfer), isobmff.join(boxes)) + isobmff.join(
        [(kind, coded)]
    )


def _item_locations(table: bytes, data_start: int) -> Iterator[tuple[int, int, int]]:
    """Each item's ID, offset within `mdat`, and size, from an `iloc` box that libavif wrote."""
    assert table[:6] == b"\0\0\0\0\x44\0", "libavif has changed its layout"
    for item, _, extents, offset, size in struct.iter_unpack(">3H2I", table[8:]):
        assert extents == 1
        yield item, offset - data_start, size


def _with_property(properties: bytes, item: bytes, new: Box) -> bytes:
    listed, table = (
        [*isobmff.split(isobmff.find(properties, b"ipco")), new],
        bytearray(isobmff.find(properties, b"ipma")),
    )
    position = _FULL_BOX + 4
    while table[position : position + 2] != item:
        position += 3 + table[position + 2]
    table[position + 2] += 1
    table.insert(position + 3, len(listed))
    return isobmff.join([(b"ipco", isobmff.join(listed)), (b"ipma", bytes(table))])
