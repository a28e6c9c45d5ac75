"""PNG's compressed pixels. On a photograph the codec outweighs the blur, so the common case is done here and in
`png_rows`, by ISA-L's deflate. Palettes, low depths and interlacing go to libpng.
"""

import struct
import zlib
from collections.abc import Callable, Sequence

import numpy as np

from ...image.lazy import RowStream, in_strips
from ...native import memory
from ...support.arrays import Array
from ...support.threads import spans
from .decode_errors import explaining_damage
from .deflate import fast_zlib
from .png_layout import SIGNATURE, Header, chunk
from .png_rows import Rows, is_plain

_STRIP_BYTES = 1 << 19  # Fixed, so that the bytes written do not depend on the number of threads.
_UP = 2
_ADLER_MODULUS = 65521
_ONE_STORED_BYTE = b"\0\1\0\xfe\xff"  # The header of such a block.


def decode(header: Header, data: Sequence[memoryview], chunks: dict[bytes, bytes]) -> Array:
    if is_plain(header, chunks):
        return decode_lazily(header, data).load()

    from .quiet_imagecodecs import imagecodecs

    tables = [chunk(name, chunks[name]) for name in (b"PLTE", b"tRNS") if name in chunks]
    parts = [SIGNATURE, chunk(b"IHDR", header.pack()), *tables, chunk(b"IDAT", b"".join(data)), chunk(b"IEND", b"")]
    return np.asarray(imagecodecs.png_decode(b"".join(parts)))


def decode_lazily(header: Header, data: Sequence[memoryview], begun: Rows | None = None) -> RowStream:
    """For a plain PNG."""
    rows = begun or Rows(header, data, lambda size: memory.empty((size,), np.dtype(np.uint8)).data)
    pixels = np.frombuffer(rows.samples, f"u{header.bits // 8}").reshape(header.height, header.width, -1)

    def decoded(part: slice) -> Array:
        with explaining_damage("PNG"):
            rows.reach(part.stop)
        return pixels[part]

    return RowStream(pixels.shape, pixels.dtype, decoded)


def encode(pixels: Array | RowStream, level: int, write: Callable[[bytes], None]) -> None:
    """One zlib stream, in pieces. Strips are deflated apart, on all threads, and joined at byte boundaries."""
    height, width, channels = pixels.shape
    row_bytes = width * channels * pixels.dtype.itemsize
    low, high, prefix = 1, 0, b"\x78\x01"

    def deflate(strip: slice, with_row_above: Array) -> tuple[bytes, int, int, bool]:
        big_endian = np.ascontiguousarray(with_row_above, pixels.dtype.newbyteorder(">"))
        rows = big_endian.view(np.uint8).reshape(-1, row_bytes)
        filtered = np.empty((strip.stop - strip.start, row_bytes + 1), np.uint8)
        filtered[:, 0], filtered[0, 1:] = _UP, rows[0]
        np.subtract(rows[1:], rows[:-1], out=filtered[len(filtered) - len(rows) + 1 :, 1:])
        last = strip.stop == height
        piece = _deflated(filtered.ravel().data, level, last)
        return piece, fast_zlib.adler32(filtered.data), filtered.size, last

    def join(deflated: tuple[bytes, int, int, bool]) -> None:
        nonlocal low, high, prefix
        piece, checksum, size, last = deflated
        # Adler-32 of a concatenation, from those of its parts.
        high = (high + (checksum >> 16) + size * (low - 1)) % _ADLER_MODULUS
        low = (low + (checksum & 0xFFFF) - 1) % _ADLER_MODULUS
        write(prefix + piece + (struct.pack(">2H", high, low) if last else b""))
        prefix = b""

    in_strips(pixels, spans(height, _STRIP_BYTES // row_bytes), deflate, join, rows_above=1)


def _deflated(data: memoryview, level: int, last: bool) -> bytes:
    """The first byte is stored, to be the history of the rest. With none, ISA-L's output varies from run to run."""
    first = bytes(data[:1])
    compressor = (fast_zlib if level == 1 else zlib).compressobj(level, wbits=-15, zdict=first)
    rest = compressor.compress(data[1:]), compressor.flush(zlib.Z_FINISH if last else zlib.Z_SYNC_FLUSH)
    return b"".join([_ONE_STORED_BYTE, first, *rest])
