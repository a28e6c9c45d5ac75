"""Recognising a picture inside a metadata value: as it is, as base64 or hex, or compressed."""

import binascii
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress

from .. import formats

# Signatures that are long enough to be searched for at any position. Some cameras overwrite a JPEG's first byte.
_JPEG_START = rb"\xd8\xff(?:[\xc0\xc4\xdb\xdd\xfe][\0-\x02]|\xe0\0.JF|[\xe1-\xef]..[A-Z])"
_ANYWHERE = re.compile(
    _JPEG_START + rb"|\x89PNG\r\n|GIF8[79]a.{6}[\0\x31]|RIFF....WEBP|\0\0\0.ftyp|\0\0\0\x0c(?:jP  |JXL )", re.DOTALL
)
_SHORTEST = 48
"""In bytes. No picture fits in fewer."""
_BASE64 = re.compile(rb"[\w+/-]{%d,}" % _SHORTEST)
_HEX = re.compile(rb"[0-9A-Fa-f]{%d,}" % _SHORTEST)
_LINE_BREAKS = re.compile(rb"\s+|&#\w+;|\\[rn]")
_URL_SAFE = bytes.maketrans(b"-_", b"+/")
_COMPRESSED = (b"\x1f\x8b", b"\x78\x01", b"\x78\x5e", b"\x78\x9c", b"\x78\xda")
_MOST_INFLATED = 16 << 20
_DEEPEST = 3


def holds_picture(value: str | bytes, depth: int = 0) -> bool:
    data = value.encode(errors="replace") if isinstance(value, str) else value
    if len(data) < _SHORTEST:
        return False
    # Words can begin as a PNM does, so the weaker signatures count only for what is not text.
    if _ANYWHERE.search(data) or ((b"\0" in data[:16] or depth) and formats.by_content(data[: formats.HEAD_BYTES])):
        return True
    return depth < _DEEPEST and any(holds_picture(inner, depth + 1) for inner in _decodings(data))


def _decodings(data: bytes) -> Iterator[bytes]:
    if data.startswith(_COMPRESSED):
        with suppress(zlib.error):
            yield zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(data, _MOST_INFLATED)
    joined = _LINE_BREAKS.sub(b"", data)
    # Words before the coded part may have run into it, so each alignment is tried.
    for run in _BASE64.findall(joined):
        for start in range(4):
            yield binascii.a2b_base64(run[start : start + (len(run) - start) // 4 * 4].translate(_URL_SAFE))
    for run in _HEX.findall(joined):
        for start in range(2):
            yield binascii.a2b_hex(run[start : start + (len(run) - start) // 2 * 2])
