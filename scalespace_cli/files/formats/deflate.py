"""ISA-L's deflate, which is several times as fast as zlib's; or zlib's, where ISA-L has no wheel."""

import zlib
from typing import Any

fast_zlib: Any
try:
    from isal import isal_zlib as fast_zlib
except ImportError:
    fast_zlib = zlib

ZLIB_HEADER = b"\x78\x01"
_ONE_STORED_BYTE = b"\0\1\0\xfe\xff"  # The header of such a block.


def deflate_blocks(data: memoryview, level: int, *, last: bool) -> bytes:
    """Raw deflate blocks that end at a byte boundary, so that others can follow. Level 1 is ISA-L's.

    The first byte is stored, to be the history of the rest. With none, ISA-L's output varies from run to run.
    """
    first = bytes(data[:1])
    compressor = (fast_zlib if level == 1 else zlib).compressobj(level, wbits=-15, zdict=first)
    rest = compressor.compress(data[1:]), compressor.flush(zlib.Z_FINISH if last else zlib.Z_SYNC_FLUSH)
    return b"".join([_ONE_STORED_BYTE, first, *rest])


def fast_stream(data: memoryview) -> bytes:
    """A whole zlib stream."""
    return b"".join([ZLIB_HEADER, deflate_blocks(data, 1, last=True), fast_zlib.adler32(data).to_bytes(4)])
