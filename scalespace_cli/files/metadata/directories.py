"""TIFF's image file directories (IFDs), of which EXIF is made."""

import struct
from collections.abc import Callable, Mapping
from typing import NamedTuple

SHORT, LONG, UNDEFINED = 3, 4, 7
ENTRY_BYTES = 12
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}

Read = Callable[[int, int], bytes]
"""Takes a position and a size, and returns the bytes there, or fewer at the end."""


class Entry(NamedTuple):
    kind: int
    items: int
    start: int
    """The offset of its value, which is inside the entry itself if it fits in four bytes."""
    position: int

    @property
    def size(self) -> int:
        return self.items * _SIZES.get(self.kind, 0)


class Value(NamedTuple):
    kind: int
    items: int
    data: bytes


def byte_order(head: bytes | bytearray) -> str:
    """The byte order as a `struct` prefix. Like every function here, it raises ValueError for malformed data."""
    if head[:4] not in (b"II*\0", b"MM\0*"):
        raise ValueError("it has no TIFF header")
    return "<" if head[:1] == b"I" else ">"


def number_at(read: Read, order: str, position: int, code: str = "I") -> int:
    try:
        return int(struct.unpack(order + code, read(position, struct.calcsize(code)))[0])
    except struct.error:
        raise ValueError("an offset points outside it") from None


def read_directory(read: Read, order: str, offset: int) -> dict[int, Entry]:
    """The entries of the directory at `offset`, by tag."""
    count = number_at(read, order, offset, "H")
    table = read(offset + 2, count * ENTRY_BYTES)
    if offset < 8 or len(table) < count * ENTRY_BYTES:
        raise ValueError("a directory lies outside it")
    entries = {}
    for number, (tag, kind, items, pointer) in enumerate(struct.iter_unpack(order + "2H2I", table)):
        position = offset + 2 + number * ENTRY_BYTES
        entry = Entry(kind, items, position + 8, position)
        entries[tag] = entry._replace(start=pointer) if entry.size > 4 else entry
    return entries


def whole_number(read: Read, order: str, entry: Entry, index: int = 0) -> int:
    return number_at(read, order, entry.start + index * _SIZES.get(entry.kind, 4), "H" if entry.kind == SHORT else "I")


def append_directory(block: bytearray, order: str, values: Mapping[int, Value]) -> int:
    """Append the values and then their directory, and return the directory's offset."""
    entries = []
    for tag, (kind, items, data) in sorted(values.items()):
        if len(data) > 4:
            pointer = struct.pack(order + "I", len(block))
            block += data + b"\0" * (len(data) % 2)
            data = pointer
        entries.append(struct.pack(order + "2HI4s", tag, kind, items, data))
    offset = len(block)
    block += struct.pack(order + "H", len(entries)) + b"".join(entries) + bytes(4)
    return offset
