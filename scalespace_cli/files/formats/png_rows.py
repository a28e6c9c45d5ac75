"""The rows of a plain PNG, decoded from the top down as they are needed. This file loads no NumPy."""

import threading
from collections.abc import Callable, Collection, Iterator, Sequence

from ...native import backend
from .deflate import fast_zlib
from .png_layout import Header

# Each step gives up the interpreter lock and waits to get it back, so steps are as large as the cache allows.
_STEP_BYTES = 1 << 20


def is_plain(header: Header, chunk_names: Collection[bytes]) -> bool:
    """Whether `Rows` can decode it. Palettes, low depths and interlacing are for libpng."""
    whole_bytes = header.bits in (8, 16) and min(header.channels, header.width, header.height) > 0
    own_decoder = backend.current() != "numpy" and fast_zlib.__name__ != "zlib"
    return whole_bytes and own_decoder and not header.interlaced and b"tRNS" not in chunk_names


class Rows:
    """Whichever thread needs more rows decodes them, while the others work on those that are done."""

    def __init__(self, header: Header, data: Sequence[memoryview], allocate: Callable[[int], memoryview]) -> None:
        self.samples = allocate(header.height * header.width * header.channels * header.bits // 8)
        """In this machine's byte order. Only the rows that have been reached are filled in."""
        self._steps = _decode(header, data, self.samples)
        self._done, self._lock = 0, threading.Lock()
        self._error: Exception | None = None

    def reach(self, rows: int) -> int:
        """Decode at least so many, and say how many are done."""
        while self._done < rows:
            with self._lock:
                if self._error:
                    raise self._error
                try:
                    self._done = self._done if self._done >= rows else next(self._steps)
                except Exception as error:
                    self._error = error
        return self._done


def _decode(header: Header, data: Sequence[memoryview], samples: memoryview) -> Iterator[int]:
    """Yields how many rows are done."""
    from ...native._core import unfilter_png

    row_bytes, sample_bytes = len(samples) // header.height, header.bits // 8
    above, filtered, done = bytearray(row_bytes), b"", 0
    for inflated in _inflate(data, header.height * (row_bytes + 1)):
        filtered += inflated
        count = len(filtered) // (row_bytes + 1)
        strip = samples[done * row_bytes : (done + count) * row_bytes]
        if not unfilter_png(strip, filtered, above, header.channels * sample_bytes, sample_bytes):
            raise ValueError("a row has an unknown filter")
        filtered, done = filtered[count * (row_bytes + 1) :], done + count
        if done < header.height:
            yield done
    del data  # So that the file is freed, though this generator is never taken further.
    yield done


def _inflate(data: Sequence[memoryview], size: int) -> Iterator[bytes]:
    """The first `size` bytes."""
    from isal.igzip_lib import DECOMP_ZLIB, IgzipDecompressor  # Unlike zlib's interface, it allocates only once.

    stream, pieces = IgzipDecompressor(DECOMP_ZLIB), _regrouped(data, _STEP_BYTES // 2)
    while size:
        piece = next(pieces, None) if stream.needs_input else b""
        inflated = b"" if stream.eof else stream.decompress(piece or b"", min(size, _STEP_BYTES))
        if not inflated and (piece is None or stream.eof):
            raise EOFError
        size -= len(inflated)
        yield inflated
    if not stream.eof:  # Going on to the end tests the stream's checksum, if it has one.
        stream.decompress(b"".join(pieces), _STEP_BYTES)


def _regrouped(data: Sequence[memoryview], size: int) -> Iterator[bytes]:
    """In pieces of about `size`. Some encoders write thousands of small chunks, and some a single one."""
    parts, held = [], 0
    for part in (body[start : start + size] for body in data for start in range(0, len(body), size)):
        parts.append(part)
        if (held := held + len(part)) >= size:
            yield b"".join(parts)
            parts, held = [], 0
    yield b"".join(parts)
