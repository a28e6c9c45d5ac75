"""The rows of a plain PNG, decoded from the top down in strips. This module loads no NumPy."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import BinaryIO

from ...native import backend, huge_pages
from . import ReadOptions
from .deflate import fast_zlib
from .png_layout import SIGNATURE, Header, stored_chunks

# Each step gives up the interpreter lock and waits to get it back, so steps are as large as the cache allows.
_STEP_BYTES = 1 << 20


def is_plain(header: Header, chunk_names: Collection[bytes]) -> bool:
    """Whether `decode_strips` can decode it. Palettes, low depths and interlacing are for libpng."""
    whole_bytes = header.bits in (8, 16) and min(header.channels, header.width, header.height) > 0
    own_decoder = backend.current() != "numpy" and fast_zlib.__name__ != "zlib"
    return whole_bytes and own_decoder and not header.interlaced and b"tRNS" not in chunk_names


def decode_ahead(stream: BinaryIO, read_options: ReadOptions) -> Iterator[memoryview]:
    """The strips of a plain still picture, for `prefetch`. Any other file gives none."""
    if stream.read(len(SIGNATURE)) != SIGNATURE:
        return
    header, names, chunks = None, set(), stored_chunks(stream)
    while (stored := next(chunks, None)) and stored.name != b"IDAT":
        header = header or Header.unpack(stored.read_sound(stream))
        names.add(stored.name)
    if stored and header and is_plain(header, names) and not names & {b"acTL", b"CgBI"}:
        read_options.check_size(header.width * header.height)
        bodies = (each.read_sound(stream) for each in chain([stored], chunks) if each.name == b"IDAT")
        size = header.height * header.row_bytes
        yield from decode_strips(header, bodies, None if read_options.streaming else huge_pages.block(size))


def decode_strips(
    header: Header, data: Iterable[bytes | memoryview], target: memoryview | None = None
) -> Iterator[memoryview]:
    """Whole rows, in this machine's byte order. The last strip comes only once all of `data` has proved sound.

    The strips are parts of `target`, if there is one, which is then the whole picture.
    """
    from ...native._core import unfilter_png

    sample_bytes, row_bytes = header.bits // 8, header.row_bytes
    above, filtered, left = bytearray(row_bytes), b"", header.height
    for inflated in _inflate(data, header.height * (row_bytes + 1)):
        filtered += inflated
        count = len(filtered) // (row_bytes + 1)
        size, start = count * row_bytes, (header.height - left) * row_bytes
        strip = memoryview(bytearray(size)) if target is None else target[start : start + size]
        if not unfilter_png(strip, filtered, above, header.channels * sample_bytes, sample_bytes):
            raise ValueError("a row has an unknown filter")
        filtered, left = filtered[count * (row_bytes + 1) :], left - count
        if count and left:
            yield strip
    yield strip


def _inflate(data: Iterable[bytes | memoryview], size: int) -> Iterator[bytes]:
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
    rest = b"".join(pieces)  # Reading them tests their chunks' checksums.
    if not stream.eof:  # Going on to the end tests the stream's own, if it has one.
        stream.decompress(rest, _STEP_BYTES)


def _regrouped(data: Iterable[bytes | memoryview], size: int) -> Iterator[bytes]:
    """The data in pieces of about `size`. Some encoders write thousands of small chunks, and some a single one."""
    parts, held = [], 0
    for part in (body[start : start + size] for body in data for start in range(0, len(body), size)):
        parts.append(part)
        if (held := held + len(part)) >= size:
            yield b"".join(parts)
            parts, held = [], 0
    yield b"".join(parts)
