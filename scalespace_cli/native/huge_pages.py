"""Large blocks of memory, straight from the system."""

import io
import mmap
from contextlib import suppress
from typing import BinaryIO

_WORTH_MAPPING = 4 << 20  # Bytes.


def mapped(size: int) -> mmap.mmap:
    """Uses huge pages where available: page faults on small ones take five times as long as filling them."""
    try:
        pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError from error
    with suppress(OSError, AttributeError):
        pages.madvise(mmap.MADV_HUGEPAGE)
    return pages


def block(size: int) -> memoryview:
    return memoryview(mapped(size) if size >= _WORTH_MAPPING and hasattr(mmap, "MAP_PRIVATE") else bytearray(size))


def read_whole(stream: BinaryIO) -> memoryview:
    data = block(stream.seek(0, io.SEEK_END))
    stream.seek(0)
    return data[: stream.readinto(data)]  # type: ignore[attr-defined]
