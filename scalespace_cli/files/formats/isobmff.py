"""Boxes of the ISO base media file format, of which AVIF, HEIC, JPEG XL and JPEG 2000 files are made."""

from collections.abc import Iterable, Iterator

Box = tuple[bytes, bytes]
"""A box's type and payload."""


def split(data: bytes, start: int = 0) -> Iterator[Box]:
    while start + 8 <= len(data):
        size, header = int.from_bytes(data[start : start + 4]), 8
        if size == 1:
            size, header = int.from_bytes(data[start + 8 : start + 16]), 16
        size = size or len(data) - start
        if size < header or start + size > len(data):
            raise EOFError
        yield data[start + 4 : start + 8], data[start + header : start + size]
        start += size


def join(boxes: Iterable[Box]) -> bytes:
    return b"".join(part for kind, body in boxes for part in ((len(body) + 8).to_bytes(4), kind, body))


def find(data: bytes, *path: bytes) -> bytes:
    """The payload of the first box at `path`, or empty bytes."""
    for kind in path:
        data = next((body for name, body in split(data) if name == kind), b"")
    return data
