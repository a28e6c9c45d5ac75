"""PNG's compressed pixels. On a photograph the codec outweighs the blur, so the common case is done here:
ISA-L's deflate, on all threads. Palettes, low depths and interlacing go to libpng.
"""

import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...native import loops, memory
from ...threads import parallel_map, spans, thread_count
from .deflate import fast_zlib

SIGNATURE = b"\x89PNG\r\n\x1a\n"
COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
"""By the number of channels."""

_CHANNELS = {colour_type: channels for channels, colour_type in COLOUR_TYPES.items()}
_STRIP_BYTES = 1 << 19  # Fixed, so that the bytes written do not depend on the number of threads.
_UP = 2
_ADLER_MODULUS = 65521


class Header(NamedTuple):
    width: int
    height: int
    bits: int
    colour_type: int
    interlaced: int = 0

    @staticmethod
    def unpack(body: memoryview) -> "Header":
        return Header(*struct.unpack(">2I2B2xB", body))

    def pack(self) -> bytes:
        return struct.pack(">2I2B2xB", *self)


def chunk(name: bytes, body: bytes) -> bytes:
    return b"".join([len(body).to_bytes(4), name, body, fast_zlib.crc32(body, fast_zlib.crc32(name)).to_bytes(4)])


def decode(header: Header, data: Sequence[memoryview], chunks: dict[bytes, bytes]) -> Array:
    unfilter = loops.png_unfilter()
    plain = header.bits in (8, 16) and header.colour_type in _CHANNELS and not header.interlaced
    if unfilter and plain and b"tRNS" not in chunks and header.width and header.height:
        return _decode_plain(header, data, unfilter)

    from .library import imagecodecs

    tables = [chunk(name, chunks[name]) for name in (b"PLTE", b"tRNS") if name in chunks]
    parts = [SIGNATURE, chunk(b"IHDR", header.pack()), *tables, chunk(b"IDAT", b"".join(data)), chunk(b"IEND", b"")]
    return np.asarray(imagecodecs.png_decode(b"".join(parts)))


def _decode_plain(
    header: Header, data: Sequence[memoryview], unfilter: Callable[[Array, object, Array, int], bool]
) -> Array:
    """One thread inflates a strip while another undoes the filters of the strip before."""
    pixel_bytes = _CHANNELS[header.colour_type] * header.bits // 8
    rows = memory.empty((header.height, header.width * pixel_bytes), np.dtype(np.uint8))
    inflate = _Inflater(data)

    def finish(strip: slice, filtered: bytes) -> bytes:
        above = rows[strip.start - 1] if strip.start else np.zeros_like(rows[0])
        if not unfilter(rows[strip], filtered, above, pixel_bytes):
            raise ValueError("a row has an unknown filter")
        return b""

    pending: list[Callable[[], bytes]] = []
    for strip in spans(len(rows), _STRIP_BYTES // rows.shape[1]):
        size = (strip.stop - strip.start) * (rows.shape[1] + 1)
        tasks: list[Callable[[], bytes]] = [partial(inflate.take, size), *pending]
        filtered = parallel_map(lambda task: task(), tasks)[0]
        pending = [partial(finish, strip, filtered)]
    pending[0]()

    pixels = rows.view(f">u{header.bits // 8}").reshape(header.height, header.width, -1)
    return pixels if pixels.dtype.isnative else pixels.byteswap(inplace=True).view(np.uint16)


class _Inflater:
    def __init__(self, data: Sequence[memoryview]) -> None:
        # Encoders write thousands of small chunks; each call gives up the interpreter lock and waits for it.
        step = max(1, len(data) * (_STRIP_BYTES // 4) // max(sum(map(len, data)), 1))
        joined = (memoryview(b"".join(data[start : start + step])) for start in range(0, len(data), step))
        self.pieces = (part[span] for part in joined if part for span in spans(len(part), _STRIP_BYTES // 2))
        self.stream = fast_zlib.decompressobj()

    def take(self, size: int) -> bytes:
        parts = []
        while size:
            piece = self.stream.unconsumed_tail or next(self.pieces, b"")
            parts.append(self.stream.decompress(piece, size))
            if not parts[-1] and (not piece or self.stream.eof):
                raise EOFError
            size -= len(parts[-1])
        return b"".join(parts)


def encode(pixels: Array, level: int) -> Iterator[bytes]:
    """One zlib stream, in pieces. Strips are deflated apart and joined at byte boundaries."""
    row_bytes = pixels[0].nbytes
    strips = spans(len(pixels), _STRIP_BYTES // row_bytes)

    def deflate(strip: slice) -> tuple[bytes, int, int]:
        top = max(strip.start - 1, 0)
        big_endian = np.ascontiguousarray(pixels[top : strip.stop], pixels.dtype.newbyteorder(">"))
        rows = big_endian.view(np.uint8).reshape(-1, row_bytes)
        filtered = np.empty((strip.stop - strip.start, row_bytes + 1), np.uint8)
        filtered[:, 0], filtered[0, 1:] = _UP, rows[0]
        np.subtract(rows[1:], rows[:-1], out=filtered[len(filtered) - len(rows) + 1 :, 1:])
        compressor = fast_zlib.compressobj(1, wbits=-15) if level == 1 else zlib.compressobj(level, wbits=-15)
        ending = zlib.Z_FINISH if strip.stop == len(pixels) else zlib.Z_SYNC_FLUSH
        return (
            compressor.compress(filtered.data) + compressor.flush(ending),
            fast_zlib.adler32(filtered.data),
            filtered.size,
        )

    low, high, prefix = 1, 0, b"\x78\x01"
    for group in spans(len(strips), 16 * thread_count()):
        for strip, (piece, checksum, size) in zip(strips[group], parallel_map(deflate, strips[group]), strict=True):
            # Adler-32 of a concatenation, from those of its parts.
            high = (high + (checksum >> 16) + size * (low - 1)) % _ADLER_MODULUS
            low = (low + (checksum & 0xFFFF) - 1) % _ADLER_MODULUS
            yield prefix + piece + (struct.pack(">2H", high, low) if strip.stop == len(pixels) else b"")
            prefix = b""
