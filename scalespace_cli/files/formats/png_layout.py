"""How a PNG is laid out: a signature, then chunks, the first of which is its header. This file loads no NumPy."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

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

    def pack(self) -> bytes:
        return struct.pack(">2I2B2xB", *self)

    @property
    def channels(self) -> int:
        """0 for a palette."""
        return next((count for count, colour_type in COLOUR_TYPES.items() if colour_type == self.colour_type), 0)


class StoredChunk(NamedTuple):
    name: bytes
    body: memoryview
    checksum: int
    end: int
    """In the file."""

    @property
    def sound(self) -> bool:
        return _checksum(self.name, self.body) == self.checksum


def stored_chunks(data: memoryview) -> Iterator[StoredChunk]:
    """Those of a whole file, up to its end chunk."""
    start, name = len(SIGNATURE), b""
    while start + 8 <= len(data) and name != b"IEND":
        length, name = struct.unpack_from(">I4s", data, start)
        end = start + 12 + length
        if end > len(data) and name != b"IEND":
            raise EOFError
        yield StoredChunk(name, data[start + 8 : end - 4], int.from_bytes(data[end - 4 : end]), end)
        start = end


def chunk(name: bytes, body: bytes) -> bytes:
    return b"".join([len(body).to_bytes(4), name, body, _checksum(name, body).to_bytes(4)])


def _checksum(name: bytes, body: bytes | memoryview) -> int:
    return int(fast_zlib.crc32(body, fast_zlib.crc32(name)))
