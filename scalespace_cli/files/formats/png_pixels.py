"""PNG's compressed pixels. On a photograph the codec outweighs the blur, so the common case is done here and in
`png_rows`, by ISA-L's deflate. Palettes, low depths and interlacing go to libpng.
"""

import struct
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...native import memory
from ...support.arrays import Array
from ...support.threads import parallel_map
from ...windows import scheduler
from ...windows.decoding import SequentialSource
from ...windows.geometry import Window
from ...windows.scheduler import Sink
from ...windows.sources import ArrayOrSource, Source
from .decode_errors import explaining_damage
from .deflate import ZLIB_HEADER, deflate_blocks, fast_zlib
from .png_layout import SIGNATURE, Header, chunk
from .png_rows import decode_strips, is_plain

_STRIP_BYTES = 1 << 19  # Fixed, so that the bytes written do not depend on the number of threads.
_SUB, _UP = 1, 2  # Row filters.
_ADLER_MODULUS = 65521


def decode(header: Header, data: Iterable[memoryview], chunks: dict[bytes, bytes]) -> Array:
    if is_plain(header, chunks):
        pixels = memory.empty(_shape(header), _dtype(header))
        deque(decode_strips(header, data, pixels.data.cast("B")), maxlen=0)
        return pixels

    from .quiet_imagecodecs import imagecodecs

    tables = [chunk(name, chunks[name]) for name in (b"PLTE", b"tRNS") if name in chunks]
    parts = [SIGNATURE, chunk(b"IHDR", header.pack()), *tables, chunk(b"IDAT", b"".join(data)), chunk(b"IEND", b"")]
    return np.asarray(imagecodecs.png_decode(b"".join(parts)))


def from_strips(header: Header, strips: Iterable[memoryview]) -> Array:
    """The whole picture. Strips that are parts of one buffer are not copied."""
    parts = list(strips)
    if parts[0].obj is parts[-1].obj:
        return _as_rows(header, memoryview(parts[0].obj))
    return np.concatenate([_as_rows(header, part) for part in parts])


def as_streamed(header: Header, decode: Callable[[], Iterator[memoryview]]) -> Source:
    """For a plain PNG whose strips `decode` yields from the top."""

    def strips() -> Iterator[Array]:
        with explaining_damage("PNG"):
            yield from (_as_rows(header, strip) for strip in decode())

    return SequentialSource(_shape(header), _dtype(header), strips)


def _shape(header: Header) -> tuple[int, int, int]:
    return header.height, header.width, header.channels


def _dtype(header: Header) -> np.dtype:
    return np.dtype(f"u{header.bits // 8}")


def _as_rows(header: Header, strip: memoryview) -> Array:
    return np.frombuffer(strip, _dtype(header)).reshape(-1, *_shape(header)[1:])


class _Deflated(NamedTuple):
    data: bytes
    checksum: int
    """Adler-32, of the bytes that were deflated."""
    size: int
    """The number of bytes before compression."""
    last: bool


def encode(pixels: ArrayOrSource, level: int, write: Callable[[bytes], None]) -> None:
    """One zlib stream, in pieces. Strips are deflated apart, on all threads, and joined at byte boundaries."""
    (height, width, channels), sample_bytes = pixels.shape, pixels.dtype.itemsize
    rows = max(_STRIP_BYTES // (width * channels * sample_bytes), 1)
    low, high, prefix = 1, 0, ZLIB_HEADER

    def deflate(window: Window, values: Array) -> list[_Deflated]:
        tops, end = range(0, len(values), rows), height - window[0].start
        return parallel_map(lambda top: _deflate_strip(values[top : top + rows], level, top + rows >= end), tops)

    def join(_: Window, strips: Sequence[_Deflated]) -> None:
        nonlocal low, high, prefix
        for data, checksum, size, last in strips:
            # Adler-32 of a concatenation, from those of its parts.
            high = (high + (checksum >> 16) + size * (low - 1)) % _ADLER_MODULUS
            low = (low + (checksum & 0xFFFF) - 1) % _ADLER_MODULUS
            write(prefix + data + (struct.pack(">2H", high, low) if last else b""))
            prefix = b""

    scheduler.stream_to_sink(pixels, Sink((rows, width, channels), deflate, join))


def _deflate_strip(strip: Array, level: int, last: bool) -> _Deflated:
    """Each pixel is coded as its difference from the one above, or in the first row from the one to its left."""
    rows = np.ascontiguousarray(strip, strip.dtype.newbyteorder(">")).view(np.uint8).reshape(len(strip), -1)
    filtered, pixel = np.empty((len(rows), rows.shape[1] + 1), np.uint8), strip.shape[2] * strip.itemsize
    filtered[:, 0], filtered[0, 0], filtered[0, 1:] = _UP, _SUB, rows[0]
    filtered[0, 1 + pixel :] -= rows[0, :-pixel]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    return _Deflated(
        deflate_blocks(filtered.ravel().data, level, last=last), fast_zlib.adler32(filtered.data), filtered.size, last
    )
