"""How a PNG is laid out: a signature, then chunks, the first of which is its header. This file loads no NumPy."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from ..random_access import read_at
from .deflate import fast_zlib

SIGNATURE = b"\x89PNG\r\n\x1a\n"
COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
"""By the number of channels."""


class Header(NamedTuple):
    width: int
    height: int
    bits: int
    colour_type: int
    interlaced: int = 0

    @staticmethod
    def unpack(body: bytes | memoryview) -> "Header":
        return Header(*struct.unpack(">2I2B2xB", body))

    @property
    def row_bytes(self) -> int:
        return -(-self.width * self.channels * self.bits // 8)

    def pack(self) -> bytes:
        return struct.pack(">2I2B2xB", *self)

    @property
    def channels(self) -> int:
        """0 for a palette."""
        return next((count for count, colour_type in COLOUR_TYPES.items() if colour_type == self.colour_type), 0)


class StoredChunk(NamedTuple):
    """Where a chunk's body lies in the file."""

    name: bytes
    start: int
    length: int

    @property
    def end(self) -> int:
        """After its checksum."""
        return self.start + self.length + 4

    def read(self, stream: BinaryIO) -> memoryview | None:
        """Its body, or None if that does not match its checksum."""
        data = memoryview(read_at(stream, self.start, self.length + 4))
        return data[:-4] if _checksum(self.name, data[:-4]) == int.from_bytes(data[-4:]) else None

    def read_sound(self, stream: BinaryIO) -> memoryview:
        """For a chunk that the pixels depend on."""
        if (body := self.read(stream)) is None:
            raise ValueError("a checksum does not match")
        return body


def stored_chunks(stream: BinaryIO) -> Iterator[StoredChunk]:
    """The chunks of a whole file, up to its end chunk."""
    start, name, size = len(SIGNATURE), b"", stream.seek(0, io.SEEK_END)
    while start + 8 <= size and name != b"IEND":
        length, name = struct.unpack(">I4s", read_at(stream, start, 8))
        stored = StoredChunk(name, start + 8, length)
        if stored.end > size and name != b"IEND":
            raise EOFError
        yield stored
        start = stored.end


def chunk(name: bytes, body: bytes) -> bytes:
    return b"".join([len(body).to_bytes(4), name, body, _checksum(name, body).to_bytes(4)])


def _checksum(name: bytes, body: bytes | memoryview) -> int:
    return int(fast_zlib.crc32(body, fast_zlib.crc32(name)))
